import { existsSync } from 'node:fs'
import type { Command } from 'commander'
import { findHolder } from '../base/engine/folder-lock.ts'
import { UserError } from '../base/errors.ts'
import { createLog } from '../base/log.ts'
import { EngineClient } from '../http/server/engine-client.ts'
import { startEngine } from '../http/server/start-engine.ts'
import type { Stats } from '../threads/read/schemas.ts'
import { addSettingFlags } from './setting-flags.ts'

/**
 * For commands that change the store. Gives the command its flags, and returns a function that has the work done by the
 * collector that runs on the data folder, or else by an engine started for the purpose.
 */
export function addControl(command: Command): <Answer>(name: string, body: object) => Promise<Answer> {
  const readConfig = addSettingFlags(command, ['data', 'clickhouse-url', 'clickhouse-cluster'])
  return async (name, body) => {
    const config = readConfig()
    const holder = await findHolder(config.data)
    if (holder && config['clickhouse-url']) {
      const { storeName } = await import('../clickhouse/connect.ts')
      if (holder.store !== storeName(config['clickhouse-url'])) {
        throw new UserError(`The collector on ${config.data} works on another store (${holder.store}). Check --data.`)
      }
    }
    if (!holder && !config['clickhouse-url'] && !existsSync(config.data)) {
      throw new UserError(`There is no data folder at ${config.data}. Name the collector's with --data.`)
    }
    const quiet = { ...config, role: 'all', 'log-level': 'error' } as const
    const own = holder ? undefined : await startEngine(quiet, createLog('error'), { isMaintenance: true })
    const client = own?.client ?? new EngineClient(holder as NonNullable<typeof holder>)
    try {
      return JSON.parse(await client.control(name, body))
    } finally {
      await (own ? own.stop() : client.close())
    }
  }
}

export function addRebuildCommand(program: Command): void {
  const command = program
    .command('rebuild')
    .description('Make the thread list and charts again from the stored reports')
  const control = addControl(command)
  command.action(async () => {
    const { threads, reports } = await control<Stats>('rebuild', {})
    console.log(`Rebuilt. Threads: ${threads}. Reports: ${reports}.`)
  })
}

export function addForgetCommand(program: Command): void {
  const command = program
    .command('forget')
    .description("Remove a thread, a connection's threads or a handler's reports from every table")
    .argument('[id]', 'A thread id, or the id of one of its messages')
    .option('--handler <name>', "Remove this handler's reports from all threads")
    .option('--connection <id>', 'Remove every thread on this connection')
  const control = addControl(command)
  command.action(async (id: string | undefined, { handler, connection }: { handler?: string; connection?: string }) => {
    const given = Object.entries({ id, handler, connection: connection?.trim() }).filter(([, value]) => value)
    if (given.length !== 1) throw new UserError('Give either a thread id or --handler or --connection.')
    const { reports, threads } = await control<{ reports: number; threads: number }>(
      'forget',
      Object.fromEntries(given),
    )
    if (!reports) throw new UserError(`No stored report has the ${given[0]?.[0]} ${JSON.stringify(given[0]?.[1])}.`)
    console.log(`Reports removed: ${reports}.${connection ? ` Threads: ${threads}.` : ''}`)
  })
}
