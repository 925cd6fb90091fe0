import { userInfo } from 'node:os'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Command } from 'commander'
import { readTagText } from '../../protocol/tag.ts'
import type { Config } from '../base/config/config.ts'
import { findHolder } from '../base/engine/folder-lock.ts'
import { UserError } from '../base/errors.ts'
import { createLog } from '../base/log.ts'
import { printable } from '../base/text.ts'
import { EngineClient } from '../http/server/engine-client.ts'
import { startEngine } from '../http/server/start-engine.ts'
import { journalFolder } from '../journal/segments.ts'
import type { Forgotten } from '../threads/erase/eraser.ts'
import type { Stats } from '../threads/read/schemas.ts'
import { addSettingFlags } from './setting-flags.ts'

const LOST_CONNECTION = new Set<string | undefined>(['ECONNRESET', 'ECONNREFUSED', 'EPIPE'])

/** An engine makes whatever it finds missing, so a mistyped folder has to be refused before one is started. */
function checkDataFolder({ data, 'clickhouse-url': url }: Config): void {
  const hasStore = existsSync(join(data, 'clickhouse', 'metadata', 'didtrace.sql'))
  if (!hasStore && !existsSync(journalFolder(data))) {
    throw new UserError(`There is no data folder of didtrace at ${data}. Name the collector's with --data.`)
  }
  if (!hasStore && !url) {
    throw new UserError(`The data folder ${data} holds no store. Give the collector's --clickhouse-url too.`)
  }
}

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
    if (!holder) checkDataFolder(config)
    const quiet = { ...config, role: 'all', 'log-level': 'error' } as const
    const own = holder ? undefined : await startEngine(quiet, createLog('error'), { isMaintenance: true })
    const client = own?.client ?? new EngineClient(holder as NonNullable<typeof holder>)
    try {
      return JSON.parse(await client.control(name, body))
    } catch (cause) {
      if (!LOST_CONNECTION.has((cause as NodeJS.ErrnoException).code)) throw cause
      throw new UserError(`The collector stopped before it answered. Run ${name} again to finish.`, { cause })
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

/** A container's user may have a number and no name. */
function systemUser(): string {
  try {
    return userInfo().username
  } catch {
    return `uid ${process.getuid?.()}`
  }
}

type Subjects = Record<'id' | 'handler' | 'tenant' | 'connection' | 'tag', string | undefined>

function subjectIn({ id, handler, tenant, connection, tag }: Subjects): { kind: string; name: string } {
  const [given, another] = Object.entries({ id, handler, tenant, connection, tag }).flatMap(([kind, name]) =>
    name?.trim() ? { kind, name: name.trim() } : [],
  )
  if (!given || another)
    throw new UserError('Give either a thread id or --handler or --connection or --tenant or --tag.')
  const name = given.kind === 'tag' ? readTagText(given.name) : given.name
  if (!name) throw new UserError('Give the tag as name=value, such as --tag user=471.')
  return { ...given, name }
}

export function addForgetCommand(program: Command): void {
  const command = program
    .command('forget')
    .description("Remove a thread, a person's threads, or a handler's or a tenant's reports from every table and file")
    .argument('[id]', 'A thread id, or the id of one of its messages')
    .option('--handler <name>', "Remove this handler's reports from all threads")
    .option('--tenant <id>', "Remove this tenant's reports from all threads, with its alerts and silences")
    .option('--connection <id>', 'Remove every thread on this connection')
    .option('--tag <name=value>', 'Remove every thread with this tag')
    .option('--dry-run', 'List the threads that would go or lose reports, and remove nothing')
  const control = addControl(command)
  command.action(async (id: string | undefined, { dryRun, ...flags }: Subjects & { dryRun?: boolean }) => {
    const { kind, name } = subjectIn({ ...flags, id })
    const { reports, threads, left, threadIds } = await (dryRun
      ? control<Forgotten>('preview-forget', { [kind]: name })
      : control<Forgotten>('forget', { [kind]: name, user: systemUser() }))
    for (const threadId of threadIds ?? []) console.log(printable(threadId))
    const threadCount = kind === 'connection' || kind === 'tag' ? ` Threads: ${threads}.` : ''
    if (reports) console.log(`Reports ${dryRun ? 'that would be removed' : 'removed'}: ${reports}.${threadCount}`)
    for (const sentence of left) console.error(`Left: ${printable(sentence)}`)
    const searched = kind === 'id' ? 'thread or message' : 'stored report'
    if (!reports) throw new UserError(`No ${searched} has the ${kind} ${printable(JSON.stringify(name))}.`)
  })
}
