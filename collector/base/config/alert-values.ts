import { z } from 'zod'

export const nameSchema = z
  .string({ error: 'expected a name' })
  .regex(/^[\w.-]{1,64}$/, 'expected up to 64 letters, digits, ".", "_" and "-"')

/** One value or a list of them, read as a list. */
export function oneOrMore<Item extends string>(item: z.ZodType<Item>, expected: string): z.ZodType<Item[]> {
  return z.union([item.transform((one) => [one]), z.array(item).min(1, `expected ${expected}`)], {
    error: `expected ${expected}, or a list of them`,
  })
}
