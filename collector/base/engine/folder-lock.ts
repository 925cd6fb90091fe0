import { createHash, randomUUID } from 'node:crypto'
import { accessSync, constants, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { UserError } from '../errors.ts'

/** How to reach the engine of the collector that holds a data folder. Whoever can read the folder may command it. */
export interface EngineAddress {
  pid: number
  port: number
  secret: string
  /** The store that the engine works on, as `storeName` gives it. */
  store: string
}

const lockPath = (data: string): string => join(data, 'lock.json')

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}

function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1')
  return new Promise<boolean>((resolve) => {
    socket.on('connect', () => resolve(true)).on('error', () => resolve(false))
  }).finally(() => socket.destroy())
}

/** The running collector that holds this folder. Process ids are reused, so its port has to be open too. */
export async function findHolder(data: string): Promise<EngineAddress | undefined> {
  try {
    const holder = JSON.parse(readFileSync(lockPath(data), 'utf8')) as EngineAddress
    return holder.pid !== process.pid && isRunning(holder.pid) && (await isListening(holder.port)) ? holder : undefined
  } catch {
    return undefined
  }
}

/** Takes the folder, making it if need be, and returns the function that gives it back. */
export async function lockFolder(data: string, address: EngineAddress): Promise<() => void> {
  const path = lockPath(data)
  const draft = `${path}.${process.pid}`
  try {
    mkdirSync(data, { recursive: true, mode: 0o700 })
    accessSync(data, constants.W_OK)
    const holder = await findHolder(data)
    if (holder) throw new UserError(`The data folder ${data} is in use by another didtrace (process ${holder.pid}).`)
    writeFileSync(draft, JSON.stringify(address), { mode: 0o600 })
  } catch (cause) {
    if (cause instanceof UserError) throw cause
    throw new UserError(
      `Cannot write to the data folder ${data} (${(cause as NodeJS.ErrnoException).code}). Choose another with --data.`,
      { cause },
    )
  }
  renameSync(draft, path)
  // Of two that start at the same moment, the one whose file was replaced gives way.
  await sleep(20)
  if (!readFileSync(path, 'utf8').includes(address.secret))
    throw new UserError(`The data folder ${data} is in use by another didtrace.`)
  return () => rmSync(path, { force: true })
}

/** A name for this collector that lasts over restarts, and that a copy of the folder elsewhere does not share. */
export function collectorId(data: string): string {
  const path = join(data, 'id')
  if (!existsSync(path)) writeFileSync(path, randomUUID())
  return createHash('sha256')
    .update(`${readFileSync(path, 'utf8')} ${hostname()} ${data}`)
    .digest('hex')
    .slice(0, 32)
}
