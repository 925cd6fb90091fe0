import { z } from 'zod'

export const auditEntrySchema = z
  .object({
    at: z.iso.datetime(),
    user: z.string().describe('A person, the name of a token, `read-token`, or `anonymous`'),
    action: z.enum([
      'open-thread',
      'open-history',
      'search',
      'export',
      'import',
      'acknowledge',
      'unacknowledge',
      'silence',
      'end-silence',
      'resolve',
      'reopen',
      'forget',
      'refused',
    ]),
    target: z.string().describe('An id, a filter or a path; `(forgotten)` once `forget` has removed it'),
  })
  .meta({ id: 'AuditEntry' })

export type AuditEntry = z.infer<typeof auditEntrySchema>

export interface NewAuditEntry extends Omit<AuditEntry, 'at'> {
  /** The ids in its target, by which `forget` finds it. */
  ids: string[]
}
