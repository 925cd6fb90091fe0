import { z } from 'zod'
import { LOOPBACK } from '../outbound-proxy.ts'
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

const oauth2Schema = z
  .strictObject({
    'token-url': urlSchema('http').refine(
      (url) => !URL.canParse(url) || url.startsWith('https:') || LOOPBACK.test(new URL(url).hostname),
      'expected an https:// URL, since the secret is sent there',
    ),
    'client-id': z.string().min(1),
    'client-secret': z.string().min(1),
    scope: z.string().default('https://outlook.office365.com/.default'),
  })
  .describe('Signs in by OAuth 2 client credentials, as the URL’s user or else as `from`')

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
      helo: z
        .hostname()
        .optional()
        .describe('The name to greet with: by default this host’s full name, or the domain of `from`'),
      oauth2: oauth2Schema.optional(),
    }),
  ],
  { error: 'expected a channel whose type is webhook, slack, teams, discord, mail or alertmanager' },
)

export type ChannelConfig = z.output<typeof channelSchema>
export type ChannelOf<Type extends ChannelConfig['type']> = Extract<ChannelConfig, { type: Type }>
