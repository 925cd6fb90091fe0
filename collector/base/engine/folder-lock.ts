import { createHash, randomUUID } from 'node:crypto'
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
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

/** An older collector's lock has neither field. */
interface Lock extends EngineAddress {
  place?: string
  renewedAtMs?: number
}

const RENEW_MS = 2000
/** A holder elsewhere that has not renewed its lock for this long is gone. */
const SILENCE_MS = 15_000
/** So old a lock needs no watching, even if the two hosts' clocks differ by minutes. */
const LONG_DEAD_MS = 10 * 60_000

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

/** Tells apart the machines and containers that may share a volume, and see neither each other's processes nor ports. */
function ownPlace(): string {
  const namespaces = ['pid', 'net'].map((kind) => `/proc/self/ns/${kind}`).filter((path) => existsSync(path))
  return [hostname(), ...namespaces.map((path) => readlinkSync(path))].join(' ')
}

function readLock(data: string): Lock | undefined {
  try {
    return JSON.parse(readFileSync(lockPath(data), 'utf8')) as Lock
  } catch {
    return undefined
  }
}

function isElsewhere({ place }: Lock): boolean {
  return place !== undefined && place !== ownPlace()
}

/** The running collector that holds this folder here. Process ids are reused, so its port has to be open too. */
export async function findHolder(data: string): Promise<EngineAddress | undefined> {
  const holder = readLock(data)
  if (!holder || isElsewhere(holder)) return undefined
  return holder.pid !== process.pid && isRunning(holder.pid) && (await isListening(holder.port)) ? holder : undefined
}

/** The name of another host whose collector holds this folder. It is known to run only by its renewing the lock. */
async function findHolderElsewhere(data: string): Promise<string | undefined> {
  const first = readLock(data)
  if (!first || !isElsewhere(first) || Date.now() - (first.renewedAtMs ?? 0) > LONG_DEAD_MS) return undefined
  for (const endMs = performance.now() + SILENCE_MS; performance.now() < endMs; await sleep(RENEW_MS / 10)) {
    const lock = readLock(data)
    if (!lock) return undefined
    if (lock.renewedAtMs !== first.renewedAtMs) return lock.place?.split(' ', 1)[0]
  }
  return undefined
}

function writeLock(data: string, address: EngineAddress): void {
  const draft = `${lockPath(data)}.${address.secret.slice(0, 8)}`
  const lock: Lock = { ...address, place: ownPlace(), renewedAtMs: Date.now() }
  writeFileSync(draft, JSON.stringify(lock), { mode: 0o600 })
  renameSync(draft, lockPath(data))
}

/** Throws if another collector has taken the folder, which ends this one. */
function renewLock(data: string, address: EngineAddress): void {
  const lock = readLock(data)
  if (lock && lock.secret !== address.secret) throw new Error(`Another didtrace has taken the data folder ${data}.`)
  try {
    writeLock(data, address)
  } catch {
    // The journal tells of a full disk, and the collector goes on when there is room again.
  }
}

/** Takes the folder, making it if need be, and returns the function that gives it back. */
export async function lockFolder(data: string, address: EngineAddress): Promise<() => void> {
  const inUse = (where: string): UserError =>
    new UserError(`The data folder ${data} is in use by another didtrace${where}.`)
  try {
    mkdirSync(data, { recursive: true, mode: 0o700 })
    accessSync(data, constants.W_OK)
    const holder = await findHolder(data)
    if (holder) throw inUse(` (process ${holder.pid})`)
    const host = await findHolderElsewhere(data)
    if (host !== undefined) throw inUse(` (on ${host})`)
    writeLock(data, address)
  } catch (cause) {
    if (cause instanceof UserError) throw cause
    throw new UserError(
      `Cannot write to the data folder ${data} (${(cause as NodeJS.ErrnoException).code}). Choose another with --data.`,
      { cause },
    )
  }
  // Of two that start at the same moment, the one whose file was replaced gives way.
  await sleep(20)
  if (readLock(data)?.secret !== address.secret) throw inUse('')
  const renewal = setInterval(() => renewLock(data, address), RENEW_MS).unref()
  return () => {
    clearInterval(renewal)
    rmSync(lockPath(data), { force: true })
  }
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
