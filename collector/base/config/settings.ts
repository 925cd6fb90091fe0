import { resolve } from 'node:path'
import { z } from 'zod'
import { durationSchema, stallAfterSchema } from './durations.ts'
import { userDataFolder } from './user-data-folder.ts'

const NOT_A_PORT = 'expected a port number from 0 to 65535'
const port = z
  .union([z.number(), z.string().regex(/^\d+$/, NOT_A_PORT).transform(Number)], { error: NOT_A_PORT })
  .pipe(z.number().int(NOT_A_PORT).min(0, NOT_A_PORT).max(65_535, NOT_A_PORT))
const httpUrl = z.url({ protocol: /^https?$/, error: 'expected an http:// or https:// URL' })
const switchedOn = z.union([z.boolean(), z.stringbool()], { error: 'expected true or false' })
export const token = z.string().regex(/^[!-~]+$/, 'expected printable ASCII with no spaces')
const listOf = (item: z.ZodString): z.ZodType<string[]> =>
  z
    .union([z.string().transform((text) => text.split(',').map((part) => part.trim())), z.array(z.string())])
    .pipe(z.array(item))

const BYTE_UNITS: Record<string, number> = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 }
const NOT_A_SIZE = 'expected a size such as 512MB or 4GB'
const size = z
  .string({ error: NOT_A_SIZE })
  .regex(/^[1-9]\d*[kKmMgG]i?[bB]$/, NOT_A_SIZE)
  .transform((text) => parseInt(text) * (BYTE_UNITS[text.replace(/\d+/, '').charAt(0).toLowerCase()] ?? 1))

const DEFAULT_RETENTION = '30d'
/** For a store that has never been given a retention. */
export const DEFAULT_RETENTION_MS = durationSchema.parse(DEFAULT_RETENTION)

/** Each of these is a flag, a `DIDTRACE_` variable and a key of the config file. */
export const settingSchemas = {
  port: port.prefault(9700).meta({ value: 'number', description: 'Port for reports, the API and the dashboard' }),
  host: z.string().min(1).prefault('127.0.0.1').meta({ value: 'address', description: 'Address to listen on' }),
  data: z
    .string()
    .min(1, 'expected a folder. A user with no home folder has no default')
    .transform((path) => resolve(path))
    .prefault(userDataFolder())
    .meta({ value: 'dir', description: 'Folder for the journal and embedded ClickHouse', variesByUser: true }),
  'clickhouse-url': httpUrl
    .optional()
    .meta({ value: 'url', description: 'Use a ClickHouse server: http(s)://user:password@host:8123/database' }),
  'clickhouse-cluster': z
    .string()
    .regex(/^[\w{}-]+$/, 'expected letters, digits, "_" and "-"')
    .optional()
    .meta({ value: 'name', description: 'Make replicated, sharded tables on this cluster' }),
  'stall-after': stallAfterSchema.prefault('5m').meta({
    value: 'duration',
    description: 'How long a quiet thread stays pending; also by protocol: 5m,issue-credential=1h',
    repeatable: true,
  }),
  retention: durationSchema.prefault(DEFAULT_RETENTION).meta({
    value: 'duration',
    description: 'How long reports are kept, from receipt; a store keeps the last that it was given',
  }),
  'retention-grace': durationSchema.prefault('1d').meta({
    value: 'duration',
    description: 'The longest that deletion waits after a shorter retention or a jump of the clock',
  }),
  fsync: z
    .enum(['interval', 'always'])
    .prefault('interval')
    .meta({ value: 'interval|always', description: 'Sync the journal every 100 ms, or before each answer' }),
  'journal-size': size
    .prefault('1GB')
    .meta({ value: 'size', description: 'Answer 503 once this much waits to be stored' }),
  'memory-limit': size
    .optional()
    .meta({ value: 'size', description: "Keep within this much memory; otherwise within the container's limit" }),
  'drain-timeout': durationSchema.optional().meta({
    value: 'duration',
    description: 'At shutdown, keep storing the journal for this long, even through an outage; otherwise up to 5s',
  }),
  'watch-config': switchedOn.prefault(false).meta({ description: 'Reload the config file when it changes' }),
  role: z
    .enum(['all', 'ingest'])
    .prefault('all')
    .meta({ value: 'all|ingest', description: 'An ingest collector stores reports, and leaves the rest to another' }),
  'ingest-token': listOf(token).prefault([]).meta({
    value: 'token',
    description: 'Require this token to post reports; give several to rotate',
    repeatable: true,
  }),
  'read-token': token.optional().meta({ value: 'token', description: 'Require this token to read anything' }),
  'allow-open-reads': switchedOn.prefault(false).meta({ description: 'Listen beyond loopback with no read token' }),
  'public-url': httpUrl
    .optional()
    .meta({ value: 'url', description: 'Where people reach the dashboard, for links in alerts' }),
  'alert-webhook': httpUrl.optional().meta({ value: 'url', description: 'Post every alert here as JSON' }),
  'alert-webhook-secret': z
    .string()
    .min(1)
    .optional()
    .meta({ value: 'secret', description: 'Sign what is posted to --alert-webhook with this' }),
  'otlp-endpoint': httpUrl
    .optional()
    .meta({ value: 'url', description: 'Export threads as traces to this OTLP/HTTP base URL' }),
  'smtp-port': port.optional().meta({ value: 'number', description: 'Receive reports mailed to mailto: targets' }),
  'log-level': z
    .enum(['debug', 'info', 'warn', 'error', 'silent'])
    .prefault('info')
    .meta({ value: 'level', description: 'debug, info, warn, error or silent' }),
}

export type SettingName = keyof typeof settingSchemas

export const settingNames = Object.keys(settingSchemas) as SettingName[]

export function variableName(setting: string): string {
  return `DIDTRACE_${setting.toUpperCase().replaceAll('-', '_')}`
}
