import { watchFile } from 'node:fs'
import type { Command } from 'commander'
import { settingNames, variableName } from '../base/config/settings.ts'
import { limits } from '../base/limits.ts'
import { createLog } from '../base/log.ts'
import { LEAST_MEMORY_BYTES, memoryLimit } from '../base/memory.ts'
import { addSettingFlags } from './setting-flags.ts'

// After draining, shutdown waits no longer than this for a hanging database. The journal has all that was accepted.
const SHUTDOWN_MARGIN_MS = 4000
const WATCH_INTERVAL_MS = 2000
const LEFT_IN_JOURNAL = 'Reports are left in the journal. Start a collector on this data folder to store them'
const TOO_LITTLE_MEMORY = `The memory limit is under ${LEAST_MEMORY_BYTES / 2 ** 30} GiB, which a collector under load may need`

export function addServeCommand(program: Command): void {
  const command = program.command('serve').description('Run the collector and its dashboard')
  const readConfig = addSettingFlags(command, settingNames)
  command.action(async () => {
    const config = readConfig()
    const configPath: string | undefined = command.opts().config ?? process.env[variableName('config')]
    const log = createLog(config['log-level'])
    const signalled = new Promise<string>((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
    // Until the collector runs, the signal is only noted.
    let isReloadOwed = false
    let reload = (): void => void (isReloadOwed = true)
    process.on('SIGHUP', () => reload())
    // Kubernetes changes a mounted file by swapping a link above it, of which only polling learns.
    if (config['watch-config'] && configPath) watchFile(configPath, { interval: WATCH_INTERVAL_MS }, () => reload())
    const { unknownProtocolWarnings } = await import('./unknown-protocols.ts')
    for (const warning of unknownProtocolWarnings(config)) log.warn(warning)
    if ((memoryLimit(config['memory-limit']) ?? Infinity) < LEAST_MEMORY_BYTES) log.warn(TOO_LITTLE_MEMORY)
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
    const exit = (): never => {
      const reports = collector.backlog()
      if (reports) log.warn({ reports, data: config.data }, LEFT_IN_JOURNAL)
      log.info('Stopped')
      process.exit(0)
    }
    setTimeout(
      () => {
        log.warn('ClickHouse is still busy; what it has not stored stays in the journal')
        exit()
      },
      (config['drain-timeout'] ?? limits.drainMs) + SHUTDOWN_MARGIN_MS,
    )
    await collector.stop()
    exit()
  })
}
