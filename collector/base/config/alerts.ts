import { z } from 'zod'
import { channelSchema } from './alert-channels.ts'
import { DEFAULT_RULES, ruleSchema } from './alert-rules.ts'
import { durationSchema } from './durations.ts'

/** The name of the channel that `--alert-webhook` makes. */
export const FLAG_CHANNEL = 'alert-webhook'

const sectionSchema = z.strictObject({
  'repeat-interval': durationSchema.prefault('4h').describe('How often a firing, unacknowledged alert is sent again'),
  'resolve-after': durationSchema.prefault('1h').describe('An alert with no new occurrence for this long is resolved'),
  'default-rules': z.boolean().default(true).describe('Keep the built-in rules beside those given here'),
  channels: z.array(channelSchema).default([]),
  rules: z.array(ruleSchema).default([]).describe('A rule with the name of a built-in one replaces it'),
})

function checkNames(
  { channels, rules }: Pick<z.output<typeof sectionSchema>, 'channels' | 'rules'>,
  context: z.RefinementCtx,
): void {
  const refuse = (message: string, ...path: PropertyKey[]): void => context.addIssue({ code: 'custom', message, path })
  const channelNames = new Set([FLAG_CHANNEL])
  for (const [index, { name }] of channels.entries()) {
    if (channelNames.has(name)) refuse(`the name "${name}" is taken`, 'channels', index, 'name')
    channelNames.add(name)
  }
  const ruleNames = new Set<string>()
  for (const [index, rule] of rules.entries()) {
    if (ruleNames.has(rule.name)) refuse(`the name "${rule.name}" is taken`, 'rules', index, 'name')
    ruleNames.add(rule.name)
    for (const [place, name] of rule.channels?.entries() ?? []) {
      if (!channelNames.has(name)) refuse(`no channel is named "${name}"`, 'rules', index, 'channels', place)
    }
  }
}

/** The `alerts` section of the config file. */
export const alertsConfigSchema = sectionSchema
  .transform(({ 'default-rules': keepsDefaults, ...section }, context) => {
    checkNames(section, context)
    const isKept = ({ name }: { name: string }): boolean => !section.rules.some((rule) => rule.name === name)
    return { ...section, rules: [...(keepsDefaults ? DEFAULT_RULES.filter(isKept) : []), ...section.rules] }
  })
  .describe('Alert rules and the channels that they notify')

export type AlertsConfig = z.output<typeof alertsConfigSchema>
