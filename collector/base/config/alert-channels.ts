import { z } from 'zod'
import { tenantsSchema } from './access.ts'
import { nameSchema, oneOrMore } from './alert-values.ts'

function hasReadableCredentials(text: string): boolean {
  try {
    const { username, password } = new URL(text)
    decodeURIComponent(username + password)
    return true
  } catch {
    return false
  }
}

function urlSchema(scheme: string): z.ZodType<string> {
  return z
    .url({
      protocol: new RegExp(`^${scheme}s?$`),
      hostname: /./,
      error: `expected an ${scheme}:// or ${scheme}s:// URL`,
    })
    .refine(hasReadableCredentials, 'expected a percent-encoded user and password')
}

const address = z.string().regex(/^[^\r\n]*[^\s@]@[^\s@][^\r\n]*$/, 'expected a mail address')

const everyChannel = {
  name: nameSchema,
  tenants: tenantsSchema.describe('It is told of these tenants’ own alerts, and not of the platform’s'),
}

const overHttp = {
  ...everyChannel,
  url: urlSchema('http'),
  headers: z
    .record(
      z.string().regex(/^[\w-]+$/),
      z.string().regex(/^[ -~]*$/, 'expected printable ASCII'),
      'expected header names with their values',
    )
    .default({}),
}

export const channelSchema = z.discriminatedUnion(
  'type',
  [
    z.strictObject({
      type: z.literal('webhook'),
      ...overHttp,
      secret: z.string().min(1).optional().describe('Signs each request, as Standard Webhooks does'),
    }),
    z.strictObject({ type: z.literal('slack'), ...overHttp }),
    z.strictObject({ type: z.literal('teams'), ...overHttp }),
    z.strictObject({ type: z.literal('discord'), ...overHttp }),
    z.strictObject({
      type: z.literal('alertmanager'),
      ...overHttp,
      url: oneOrMore(overHttp.url, 'an http:// or https:// URL').describe(
        'Its base URL, or that of every peer of a cluster',
      ),
    }),
    z.strictObject({
      type: z.literal('mail'),
      ...everyChannel,
      url: urlSchema('smtp').describe('smtp://user:password@host:587, or smtps:// for TLS from the start'),
      from: address,
      to: oneOrMore(address, 'a mail address'),
    }),
  ],
  { error: 'expected a channel whose type is webhook, slack, teams, discord, mail or alertmanager' },
)

export type ChannelConfig = z.output<typeof channelSchema>
export type ChannelOf<Type extends ChannelConfig['type']> = Extract<ChannelConfig, { type: Type }>
