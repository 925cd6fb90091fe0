import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Logger } from 'pino'

const FILES = {
  reports: { name: 'refused-reports.ndjson', what: 'reports that ClickHouse refused' },
  threads: { name: 'refused-threads.ndjson', what: 'thread rows that could not be made or stored' },
  journal: { name: 'damaged-journal.log', what: 'damaged journal lines' },
}

/** Keeps what cannot be stored in files of the data folder, so that it blocks nothing and is not lost. */
export class SetAside {
  readonly folder: string
  readonly counts = { reports: 0, threads: 0, journal: 0 }
  readonly #log: Logger

  constructor(data: string, log: Logger) {
    this.folder = join(data, 'set-aside')
    this.#log = log
  }

  add(kind: keyof typeof FILES, lines: readonly (string | Buffer)[]): void {
    if (!lines.length) return
    const path = join(this.folder, FILES[kind].name)
    const withEnds = lines
      .map((line) => Buffer.from(line))
      .flatMap((line) => (line.at(-1) === 0x0a ? [line] : [line, Buffer.from('\n')]))
    mkdirSync(this.folder, { recursive: true })
    appendFileSync(path, Buffer.concat(withEnds), { mode: 0o600, flush: true })
    this.counts[kind] += lines.length
    this.#log.warn({ count: lines.length, path }, `Set aside ${FILES[kind].what}`)
  }

  /** Removes the lines that hold any of these texts as a JSON string, or as one with a hop number. */
  forget(texts: string[]): void {
    const unwanted = new Set(texts.map((text) => JSON.stringify(text)))
    const mentions = (line: string): boolean =>
      line
        .match(/"(?:[^"\\]|\\.)*"/g)
        ?.some((text) => unwanted.has(text) || unwanted.has(text.replace(/\.\d+"$/, '"'))) ?? false
    for (const path of this.#paths()) {
      const lines = readFileSync(path, 'utf8').split('\n')
      writeFileSync(path, lines.filter((line) => !mentions(line)).join('\n'))
    }
  }

  /** Removes the files that nothing has been added to since this time. */
  expire(beforeMs: number): void {
    for (const path of this.#paths()) if (statSync(path).mtimeMs < beforeMs) rmSync(path)
  }

  #paths(): string[] {
    return Object.values(FILES)
      .map(({ name }) => join(this.folder, name))
      .filter(existsSync)
  }

  warnings(): string[] {
    return (Object.keys(FILES) as (keyof typeof FILES)[])
      .filter((kind) => this.counts[kind])
      .map((kind) => `Set aside in ${FILES[kind].name} in the data folder: ${FILES[kind].what} (${this.counts[kind]}).`)
  }
}
