import { z } from 'zod'
import { UserError } from '../errors.ts'
import { accessSchema } from './access.ts'
import { alertsConfigSchema } from './alerts.ts'
import { readConfigFile, withVariables } from './file.ts'
import { handlerGroupsSchema } from './handler-groups.ts'
import { protocolsConfigSchema } from './protocols.ts'
import { settingNames, settingSchemas, variableName, type SettingName } from './settings.ts'

/** The config file's keys: every flag, and the sections that only a file can hold. */
export const configFileSchema = z.strictObject({
  ...settingSchemas,
  access: accessSchema.optional(),
  alerts: alertsConfigSchema.prefault({}),
  'handler-groups': handlerGroupsSchema.prefault({}),
  protocols: protocolsConfigSchema.prefault([]),
})

/** Settings under their flags' names. Durations are in milliseconds and sizes in bytes. It can cross threads. */
export type Config = Omit<Parsed, 'retention'> & {
  /** Unset unless it was given, since a store then keeps its own. */
  retention: number | undefined
}

type Parsed = z.output<typeof configFileSchema>

/** The config from what the schema made of these values. */
export function configOf(parsed: Parsed, values: { retention?: unknown }): Config {
  return { ...parsed, retention: values.retention === undefined ? undefined : parsed.retention }
}

export type Flags = Partial<Record<SettingName | 'config', unknown>>

/** Kubernetes tells every pod of each Service in this form, so a Service named `didtrace` sets `DIDTRACE_PORT`. */
const SERVICE_LINK = /^(tcp|udp|sctp):\/\//

function readVariable(environment: NodeJS.ProcessEnv, name: SettingName): string | undefined {
  const value = environment[variableName(name)]
  return !value || (name.endsWith('port') && SERVICE_LINK.test(value)) ? undefined : value
}

/** A flag beats the environment, which beats the config file. */
export function loadConfig(flags: Flags = {}, environment: NodeJS.ProcessEnv = process.env): Config {
  const path = flags.config ?? environment[variableName('config')]
  const file = path ? readConfigFile(String(path)) : undefined
  const values = { ...(file && withVariables(file, environment)) }
  const origins = new Map<PropertyKey | undefined, string>()
  for (const name of settingNames) {
    const value = flags[name] ?? readVariable(environment, name)
    if (value === undefined) continue
    values[name] = value
    origins.set(name, flags[name] === undefined ? variableName(name) : `--${name}`)
  }

  const result = configFileSchema.safeParse(values)
  if (result.success) return checkTogether(configOf(result.data, values))
  const issue = result.error.issues[0] as z.core.$ZodIssue
  const keys = issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path
  const origin = origins.get(keys[0]) ?? (file ? `${file.placeOf(keys)}: ${keys.join('.')}` : `--${keys.join('.')}`)
  throw new UserError(`${origin}: ${issue.message}`)
}

function checkTogether(config: Config): Config {
  if (config['clickhouse-cluster'] && !config['clickhouse-url']) {
    throw new UserError('--clickhouse-cluster needs --clickhouse-url.')
  }
  if (config.role === 'ingest' && !config['clickhouse-url']) {
    throw new UserError('--role ingest needs --clickhouse-url: no other collector can reach an embedded store.')
  }
  if (config['read-token'] && config['ingest-token'].includes(config['read-token'])) {
    throw new UserError('The read token must differ from every ingest token, which all parties on a route can see.')
  }
  if (config.access) checkAccess(config, config.access)
  return config
}

function checkAccess(config: Config, { proxy, grants, ingest }: NonNullable<Config['access']>): void {
  const own = [proxy?.secret, ...[...grants, ...ingest].map(({ token }) => token)].filter((one) => one !== undefined)
  const others = [config['read-token'], ...config['ingest-token']]
  if (new Set(own).size < own.length || own.some((one) => others.includes(one)))
    throw new UserError('Each token and secret under access must differ from every other token.')
  if (ingest.length && config['smtp-port'] !== undefined && !config['ingest-token'].length)
    throw new UserError('With access.ingest, --smtp-port needs --ingest-token: mail would be a way round the tokens.')
}
