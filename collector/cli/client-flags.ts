import { unescape } from 'node:querystring'
import { Option, type Command } from 'commander'
import { variableName } from '../base/config/settings.ts'
import { UserError } from '../base/errors.ts'

const DEFAULT_URL = 'http://127.0.0.1:9700'
const TOKEN_IN_PATH = /\/t\/([^/]+)(?:\/.*)?$/

export interface ClientSettings {
  /** The collector's URL, with no credentials and no slash at its end, so it may be printed. */
  url: string
  readToken: string | undefined
  ingestToken: string | undefined
}

/** Reads `--url`. An agent's target will do as well, with its token as the password or after `/t/`. */
function readUrl(text: string): { url: string; token: string | undefined } {
  const withScheme = text.includes('://') ? text : `http://${text}`
  const url = URL.canParse(withScheme) ? new URL(withScheme) : undefined
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new UserError(`--url must be an http:// or https:// URL, such as ${DEFAULT_URL}.`)
  }
  const token = url.password || url.username || TOKEN_IN_PATH.exec(url.pathname)?.[1]
  const path = url.pathname.replace(TOKEN_IN_PATH, '').replace(/(?:\/v1\/reports)?\/*$/, '')
  return { url: url.origin + path, token: token && unescape(token) }
}

function checkedToken(token: string | undefined, flag: string): string | undefined {
  if (!token || /^[!-~]+$/.test(token)) return token || undefined
  throw new UserError(`${flag} must be printable ASCII with no spaces.`)
}

/** Gives a command the flags that lead it to a collector, and returns the function that reads them. */
export function addClientFlags(command: Command): () => ClientSettings {
  const flags = [
    ['url', 'url', `The collector (default: ${DEFAULT_URL})`],
    ['read-token', 'token', "The collector's read token, for show, problems and export"],
    ['ingest-token', 'token', "One of the collector's ingest tokens, for import"],
  ] as const
  for (const [name, value, description] of flags) {
    command.addOption(new Option(`--${name} <${value}>`, description).env(variableName(name)))
  }
  return () => {
    const given = command.opts<Partial<ClientSettings>>()
    const { url, token } = readUrl(given.url?.trim() || DEFAULT_URL)
    return {
      url,
      readToken: checkedToken(given.readToken?.trim() || token, '--read-token'),
      // `serve` reads a list of tokens from the same variable.
      ingestToken: checkedToken(given.ingestToken?.split(',')[0]?.trim() || token, '--ingest-token'),
    }
  }
}

/** Gives a command a flag without a value, and returns the function that reads it or its `DIDTRACE_` variable. */
export function addSwitch(command: Command, name: string, description: string): () => boolean {
  const variable = variableName(name)
  command.option(`--${name}`, `${description} (env: ${variable})`)
  return () => command.getOptionValue(name) === true || /^(?:1|true|yes|on)$/i.test(process.env[variable] ?? '')
}
