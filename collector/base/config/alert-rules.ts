import { z } from 'zod'
import { findingKindSchema } from '../finding-kinds.ts'
import { nameSchema, oneOrMore } from './alert-values.ts'
import { durationSchema } from './durations.ts'

export const severitySchema = z.enum(['critical', 'warning', 'info'])

const names = oneOrMore(z.string().min(1), 'a name')

const everyRule = {
  name: nameSchema,
  severity: severitySchema.default('warning'),
  channels: z.array(z.string()).optional().describe('Every channel by default; [] for the dashboard alone'),
  'repeat-interval': durationSchema.optional(),
}

const subject = {
  handler: names.optional().describe('"*" stands for any text'),
  protocol: names.optional().describe('A name, or a name and version: didexchange/1.1. "*" stands for any text'),
}

const filterSchema = z.strictObject({
  ...subject,
  text: oneOrMore(z.string().min(1), 'some text').optional().describe('Part of the outcome or finding, in any case'),
})

const onThreads = {
  ...everyRule,
  ...filterSchema.shape,
  unless: filterSchema
    .refine((filter) => Object.keys(filter).length > 0, 'expected a handler, a protocol or some text')
    .optional()
    .describe('Leaves out what matches all of this'),
  'resolve-after': durationSchema.optional(),
}

const onQuietThreads = {
  ...onThreads,
  after: durationSchema.optional().describe('How long the thread must have been quiet; its stall-after by default'),
}

const overWindow = {
  ...everyRule,
  ...subject,
  window: durationSchema.prefault('5m'),
  'min-count': z.number().int().min(1).default(20).describe('Fewer hops or threads than this prove nothing'),
}

const NOT_A_SHARE = 'expected a share below 100%, such as 5%'
const percent = z
  .string({ error: NOT_A_SHARE })
  .regex(/^\d\d?(\.\d+)? ?%$/, NOT_A_SHARE)
  .transform(parseFloat)

const ruleSchemas = [
  z.strictObject({ when: z.literal('error'), ...onThreads }),
  z.strictObject({ when: z.literal('problem-report'), ...onThreads }),
  z.strictObject({
    when: z.literal('finding'),
    ...onQuietThreads,
    kind: oneOrMore(findingKindSchema, `one of ${findingKindSchema.options.join(', ')}`),
  }),
  z.strictObject({ when: z.literal('stalled'), ...onQuietThreads }),
  z.strictObject({ when: z.literal('unfinished-handler'), ...onQuietThreads }),
  z.strictObject({ when: z.literal('repeated-delivery'), ...onThreads, attempts: z.number().int().min(2).default(2) }),
  z.strictObject({ when: z.literal('error-share'), ...overWindow, above: percent }),
  z.strictObject({
    when: z.literal('p95'),
    ...overWindow,
    of: z
      .enum(['handling', 'duration'])
      .default('handling')
      .describe('Each handler’s hops, or each protocol’s threads'),
    above: durationSchema,
  }),
  z.strictObject({
    when: z.literal('silent-agent'),
    ...everyRule,
    handler: oneOrMore(z.string().regex(/^[^*]+$/), 'a whole name, with no "*"'),
    after: durationSchema,
  }),
  z.strictObject({ when: z.literal('silent-endpoint'), ...everyRule }),
  z.strictObject({ when: z.literal('degraded'), ...everyRule }),
  z.strictObject({ when: z.literal('regressed'), ...everyRule }),
] as const

export const ruleSchema = z.discriminatedUnion('when', ruleSchemas, {
  error: `expected a rule whose "when" is one of ${ruleSchemas.map(({ shape }) => shape.when.value).join(', ')}`,
})

export type Rule = z.output<typeof ruleSchema>
export type RuleOf<When extends Rule['when']> = Extract<Rule, { when: When }>
export type Filter = z.output<typeof filterSchema>

export const DEFAULT_RULES: Rule[] = [
  { name: 'errors', when: 'error' },
  // Stock ACA-Py never says ERR. These are the two ways in which its failures show.
  { name: 'repeated-deliveries', when: 'repeated-delivery' },
  { name: 'unfinished-handlers', when: 'unfinished-handler' },
  { name: 'unreachable-controllers', when: 'finding', kind: 'controller-unreachable' },
  { name: 'silent-endpoint', when: 'silent-endpoint' },
  { name: 'degraded', when: 'degraded' },
  { name: 'regressed', when: 'regressed' },
].map((rule) => ruleSchema.parse(rule))
