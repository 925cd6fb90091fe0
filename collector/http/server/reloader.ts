import { serialize } from 'node:v8'
import type { Logger } from 'pino'
import { Gauge, type Registry } from 'prom-client'
import type { Config } from '../../base/config/config.ts'
import { needingRestart, reloadedPart } from '../../base/config/reload.ts'
import { describeError } from '../../base/errors.ts'
import { Mutex } from '../../base/mutex.ts'
import { checkExposure, type Access } from '../access/access.ts'
import type { EngineClient } from './engine-client.ts'

export interface ReloaderOptions {
  /** As the collector was started with them. */
  settings: Config
  /** As this thread goes by them. */
  config: Config
  access: Access
  log: Logger
  metrics: Registry
  client: EngineClient
}

/** Gives the function that reads the settings again. If they are not valid, nothing changes, and it says why. */
export function createReloader({
  settings,
  config,
  access,
  log,
  metrics,
  client,
}: ReloaderOptions): (read: () => Config) => Promise<void> {
  const lock = new Mutex()
  const isGood = new Gauge({
    name: 'didtrace_config_last_reload_successful',
    help: '0 if the settings could not be read again on the last SIGHUP, and otherwise 1.',
    registers: [metrics],
  })
  isGood.set(1)
  return (read) =>
    lock.run(async () => {
      let unchanged = 'The settings were not reloaded, and the old ones stay in force.'
      try {
        const wanted = read()
        checkExposure({ ...settings, access: wanted.access })
        // First, so that a grant is withdrawn even while the engine is busy.
        config.access = wanted.access
        await access.reload()
        unchanged = 'Only the grants and tokens were reloaded, and the other settings stay as they were.'
        // Not as JSON, which has no `Infinity` and no `undefined`.
        await client.control('reload', { settings: serialize(reloadedPart(wanted)).toString('base64') })
        isGood.set(1)
        log.info('Reloaded access, the alert rules and channels, the handler groups and stall-after')
        const waiting = needingRestart(settings, wanted)
        if (waiting.length) log.warn(`These settings have changed too, and need a restart: ${waiting.join(', ')}`)
      } catch (error) {
        isGood.set(0)
        log.error(`${unchanged} ${describeError(error)}`)
      }
    })
}
