import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { join, parse } from 'node:path'
import type { Logger } from 'pino'
import { DAY_MS } from '../../protocol/time.ts'
import { SECOND_MS, systemClock, type Clock } from '../base/clock.ts'

const FILES = {
  reports: { name: 'refused-reports.ndjson', what: 'reports that ClickHouse refused' },
  threads: { name: 'refused-threads.ndjson', what: 'thread rows that could not be made or stored' },
  journal: { name: 'damaged-journal.log', what: 'damaged journal lines' },
}
const OWN_FILE = /^(refused-reports|refused-threads|damaged-journal)\./

export interface SetAsideOptions {
  clock?: Pick<Clock, 'now'>
  retentionMs?: () => number
}

/**
 * Keeps what cannot be stored in files of the data folder, so that it blocks nothing and is not lost. A file takes
 * lines for a tenth of the retention, or a day at most, and is then renamed, so that it can expire as a whole.
 */
export class SetAside {
  readonly folder: string
  readonly counts = { reports: 0, threads: 0, journal: 0 }
  readonly #log: Logger
  readonly #options: Required<SetAsideOptions>

  constructor(data: string, log: Logger, { clock = systemClock, retentionMs = () => Infinity }: SetAsideOptions = {}) {
    this.folder = join(data, 'set-aside')
    this.#log = log
    this.#options = { clock, retentionMs }
  }

  add(kind: keyof typeof FILES, lines: readonly (string | Buffer)[]): void {
    if (!lines.length) return
    const path = join(this.folder, FILES[kind].name)
    const withEnds = lines
      .map((line) => Buffer.from(line))
      .flatMap((line) => (line.at(-1) === 0x0a ? [line] : [line, Buffer.from('\n')]))
    const now = new Date(this.#options.clock.now())
    mkdirSync(this.folder, { recursive: true })
    this.#rotate(path, now)
    appendFileSync(path, Buffer.concat(withEnds), { mode: 0o600, flush: true })
    utimesSync(path, now, now)
    this.counts[kind] += lines.length
    this.#log.warn({ count: lines.length, path }, `Set aside ${FILES[kind].what}`)
  }

  /** Removes the lines in which any of these names is a whole JSON string, with or without a hop number. */
  removeLines(names: string[]): void {
    // Latin-1 keeps a damaged line's bytes as they are.
    const unwanted = new Set(names.map((name) => Buffer.from(JSON.stringify(name).slice(1, -1)).toString('latin1')))
    // A torn line's quotes don't pair up, and a thread's row holds JSON within JSON.
    const stringsIn = (line: string): string[] => [...line.split(/(?<!\\)"/), ...line.split('\\"')]
    const isUnwanted = (text: string): boolean => unwanted.has(text) || unwanted.has(text.replace(/\.\d+$/, ''))
    for (const path of this.#paths()) {
      const { mtime } = statSync(path)
      const lines = readFileSync(path, 'latin1').split('\n')
      const kept = lines.filter((line) => !stringsIn(line).some(isUnwanted))
      if (kept.length === lines.length) continue
      writeFileSync(path, kept.join('\n'), { encoding: 'latin1', flush: true })
      utimesSync(path, mtime, mtime)
    }
  }

  /** The files whose text matches, each with the time of its last line. */
  search(pattern: RegExp): { path: string; lastMs: number }[] {
    return this.#paths()
      .filter((path) => pattern.test(readFileSync(path, 'utf8')))
      .map((path) => ({ path, lastMs: statSync(path).mtimeMs }))
  }

  /** Removes the files whose lines were all added before this time. */
  expire(beforeMs: number): void {
    for (const path of this.#paths()) if (statSync(path).mtimeMs < beforeMs) rmSync(path)
  }

  warnings(): string[] {
    return (Object.keys(FILES) as (keyof typeof FILES)[])
      .filter((kind) => this.counts[kind])
      .map((kind) => `Set aside in ${FILES[kind].name} in the data folder: ${FILES[kind].what} (${this.counts[kind]}).`)
  }

  #rotate(path: string, now: Date): void {
    const spanMs = Math.min(Math.max(this.#options.retentionMs() / 10, SECOND_MS), DAY_MS)
    const last = statSync(path, { throwIfNoEntry: false })?.mtime
    if (!last || Math.floor(last.getTime() / spanMs) === Math.floor(now.getTime() / spanMs)) return
    const { name, ext } = parse(path)
    renameSync(path, join(this.folder, `${name}.${last.toISOString().replace(/[-:.]/g, '')}${ext}`))
  }

  #paths(): string[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : []
    return names.filter((name) => OWN_FILE.test(name)).map((name) => join(this.folder, name))
  }
}
