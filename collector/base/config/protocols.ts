import { z } from 'zod'
import { checkDefinition } from '../../../protocol/catalogue/check.ts'
import type { ProtocolDefinition } from '../../../protocol/catalogue/definition.ts'
import { compileProtocol } from '../../../protocol/catalogue/protocol.ts'

const MAX_MESSAGES = 64
const VERSION = 'expected a version in quotes, such as "1.0"'

const name = z.string().regex(/^[\w.-]+$/, 'expected a name made of letters, digits, dots, hyphens and underscores')
const label = z.string().min(1, 'must not be empty')

const messageSchema = z.strictObject({
  from: label.optional().describe('The sender’s role; either party if left out'),
  to: label.optional().describe('The recipient’s role; needed only with more than two roles'),
  starts: z.boolean().optional().describe('It may open a thread'),
  after: z.array(name).optional().describe('The messages that it may follow'),
  ends: z.boolean().optional().describe('Nothing is owed after it'),
  optional: z.boolean().optional().describe('After a message that ends, the run is complete without it'),
  states: z.record(label, label).optional().describe('Each role’s state once it has sent or received the message'),
  aliases: z.array(name).optional(),
  resendCodes: z.array(label).optional().describe('For a problem report: codes that allow a resend'),
})

const definitionSchema = z.strictObject({
  name: name.describe('The family name in its type URIs'),
  prefix: z
    .string()
    .regex(/^\S+[/?&:;=#]$/, 'expected all that comes before the name in a type URI, such as "https://example.com/"')
    .optional(),
  versions: z
    .array(z.string({ error: VERSION }).regex(/^\d{1,6}\.\d{1,6}$/, VERSION), 'expected a list, such as ["1.0"]')
    .min(1, 'needs at least one version'),
  aliases: z.array(name).optional(),
  source: z.string().optional(),
  roles: z.array(label, 'expected a list of roles').max(16),
  messages: z
    .record(name, messageSchema)
    .refine((messages) => Object.keys(messages).length <= MAX_MESSAGES, `may have at most ${MAX_MESSAGES} messages`),
  sharesThreadWith: z.array(name).optional(),
}) satisfies z.ZodType<ProtocolDefinition>

/** The `protocols` section of the config file: the operator's own definitions. */
export const protocolsConfigSchema = z.array(definitionSchema).superRefine(checkMeaning, {
  when: ({ issues }) => issues.length === 0,
})

function checkMeaning(definitions: ProtocolDefinition[], context: z.RefinementCtx): void {
  const taken = new Set<string>()
  for (const [index, definition] of definitions.entries()) {
    const faults = checkDefinition(definition)
    const { keys } = compileProtocol(definition)
    if (keys.some((key) => taken.has(key))) {
      faults.push({ path: ['name'], message: 'an earlier protocol has the same prefix, name and major version' })
    }
    for (const key of keys) taken.add(key)
    for (const { path, message } of faults) context.addIssue({ code: 'custom', path: [index, ...path], message })
  }
}
