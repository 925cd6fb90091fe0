import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Collector } from '../support/collector.ts'
import { timeMs } from './figures.ts'

/** What a folder takes on disk. Badger's files are sparse, and ClickHouse links to each table's folder. */
export function diskBytes(folder: string): number {
  // `du` complains of a file that a merge removes under it, and still prints the total.
  return parseInt(spawnSync('du', ['-sk', folder], { encoding: 'utf8' }).stdout) * 1024
}

function statusMb(pid: number, field: string): number {
  const kib = new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]
  return (Number(kib) * 1024) / 1e6
}

function residentMb(pid: number): number {
  if (process.platform !== 'linux') return Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)])) / 1000
  return statusMb(pid, 'VmRSS')
}

/** Without mapped files, which the system takes back before it holds a container to its limit. */
export function ownMb(pid: number): number {
  return process.platform === 'linux' ? statusMb(pid, 'RssAnon') + statusMb(pid, 'RssShmem') : residentMb(pid)
}

/** The most memory that a process held while some work went on. */
export async function peakMemoryMb(pid: number, work: () => Promise<unknown>, heldMb = residentMb): Promise<number> {
  let peak = 0
  const timer = setInterval(() => (peak = Math.max(peak, heldMb(pid))), 100)
  await work().finally(() => clearInterval(timer))
  return peak
}

export interface Rounds {
  rates: number[]
  peaksMb: number[]
}

/** Adds the rate and the peak memory of one round. */
export async function timeRound(
  into: Rounds,
  pid: number | undefined,
  total: number,
  work: () => Promise<void>,
  heldMb = residentMb,
): Promise<void> {
  const timed = async (): Promise<unknown> => into.rates.push((total * 1000) / (await timeMs(work)))
  into.peaksMb.push(await peakMemoryMb(pid as number, timed, heldMb))
}

function cpuSeconds(pid: number): number {
  if (process.platform !== 'linux') {
    const parts = execFileSync('ps', ['-o', 'time=', '-p', String(pid)], { encoding: 'utf8' }).split(':')
    return parts.reduce((seconds, part) => seconds * 60 + Number(part), 0)
  }
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ').slice(11, 13)
  return (Number(user) + Number(system)) / 100
}

/** Percent of one core, over this long. */
export async function cpuPercent(pid: number, ms: number): Promise<number> {
  const before = cpuSeconds(pid)
  await sleep(ms)
  return ((cpuSeconds(pid) - before) / ms) * 100_000
}

/** Waits until a process has finished its merges or compactions. */
export async function untilQuiet(pid: number): Promise<void> {
  for (let tries = 0; tries < 100 && (await cpuPercent(pid, 2000)) > 5; tries++);
}

export async function mergedBytes(collector: Collector): Promise<number> {
  await untilQuiet(collector.process.pid as number)
  // ClickHouse removes merged parts on a timer.
  await sleep(35_000)
  return diskBytes(collector.data)
}
