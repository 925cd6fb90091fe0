import type { Command } from 'commander'
import { settingNames } from '../base/config/settings.ts'
import { createLog } from '../base/log.ts'
import { addSettingFlags } from './setting-flags.ts'

// Shutdown waits no longer than this for a hanging database. The journal has everything that was accepted.
const SHUTDOWN_TIMEOUT_MS = 9000

export function addServeCommand(program: Command): void {
  const command = program.command('serve').description('Run the collector and its dashboard')
  const readConfig = addSettingFlags(command, settingNames)
  command.action(async () => {
    const config = readConfig()
    const log = createLog(config['log-level'])
    const signalled = new Promise<string>((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
    // Until the collector runs, the signal is only noted.
    let isReloadOwed = false
    let reload = (): void => void (isReloadOwed = true)
    process.on('SIGHUP', () => reload())
    const { unknownProtocolWarnings } = await import('./unknown-protocols.ts')
    for (const warning of unknownProtocolWarnings(config)) log.warn(warning)
    const { startCollector } = await import('../http/server/collector.ts')
    const collector = await startCollector(config, log)
    log.info({ data: config.data, role: config.role }, `didtrace is listening on ${collector.url}`)

    reload = (): void =>
      void collector.reload(() => {
        const wanted = readConfig()
        for (const warning of unknownProtocolWarnings(wanted)) log.warn(warning)
        return wanted
      })
    if (isReloadOwed) reload()

    log.info({ signal: await signalled }, 'Shutting down')
    setTimeout(() => {
      log.warn('ClickHouse is still busy; what it has not stored stays in the journal')
      process.exit(0)
    }, SHUTDOWN_TIMEOUT_MS)
    await collector.stop()
    log.info('Stopped')
    process.exit(0)
  })
}
