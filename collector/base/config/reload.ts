import { isDeepStrictEqual } from 'node:util'
import type { Config } from './config.ts'

/** The settings that a running collector takes up on `SIGHUP`. */
const RELOADED = ['access', 'alerts', 'alert-webhook', 'handler-groups', 'stall-after'] as const

export type Reloaded = Pick<Config, (typeof RELOADED)[number]>

export function reloadedPart(config: Config): Reloaded {
  return Object.fromEntries(RELOADED.map((name) => [name, config[name]])) as Reloaded
}

/** The changed settings that only a restart takes up. */
export function needingRestart(running: Config, wanted: Config): string[] {
  const names = [...new Set([...Object.keys(running), ...Object.keys(wanted)])] as (keyof Config)[]
  return names.filter(
    (name) => !RELOADED.some((one) => one === name) && !isDeepStrictEqual(running[name], wanted[name]),
  )
}
