import type { Config } from '../../base/config/config.ts'
import { UserError } from '../../base/errors.ts'

export interface OtlpTarget {
  url: string
  protocol: 'http/protobuf' | 'http/json'
}

const TRACES_PATH = '/v1/traces'

function tracesUrl(base: string): string {
  const url = new URL(base)
  const path = url.pathname.replace(/\/+$/, '')
  url.pathname = path.endsWith(TRACES_PATH) ? path : path + TRACES_PATH
  return url.href
}

/** Where to export, if anywhere. `connectEndpoint` reads the variables for headers, timeout, compression and TLS. */
export function otlpTarget(
  config: Pick<Config, 'otlp-endpoint'>,
  environment: NodeJS.ProcessEnv,
): OtlpTarget | undefined {
  const read = (name: string): string => environment[name]?.trim() ?? ''
  const variableFor = (setting: string): string | undefined =>
    [`OTEL_EXPORTER_OTLP_TRACES_${setting}`, `OTEL_EXPORTER_OTLP_${setting}`].find(read)

  function urlInEnvironment(): string | undefined {
    const name = variableFor('ENDPOINT')
    if (!name || read('OTEL_SDK_DISABLED').toLowerCase() === 'true' || read('OTEL_TRACES_EXPORTER') === 'none')
      return undefined
    const url = read(name)
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new UserError(`${name}: expected an http:// or https:// URL`)
    return name.includes('TRACES') ? url : tracesUrl(url)
  }

  const url = config['otlp-endpoint'] ? tracesUrl(config['otlp-endpoint']) : urlInEnvironment()
  if (!url) return undefined
  const name = variableFor('PROTOCOL')
  const protocol = name ? read(name) : 'http/protobuf'
  if (protocol === 'http/protobuf' || protocol === 'http/json') return { url, protocol }
  throw new UserError(`${name}: expected http/protobuf or http/json, with the endpoint's HTTP port (usually 4318)`)
}
