import { printable } from '../base/text.ts'
import type { Importer } from '../http/import/importer.ts'
import { counted, showStatus, warn } from './terminal.ts'

const STATUS_MS = 200
/** Away from a terminal, progress is a line of its own. */
const LOGGED_PROGRESS_MS = 5000
const LISTED_FILES = 20

function pathOf(input: string, fileInZip: string | undefined): string {
  return fileInZip === undefined ? input : `${input}/${fileInZip}`
}

function asLines(lines: string[]): string {
  return lines.map((line) => `${printable(line)}\n`).join('')
}

/** What one run of `import` has read so far, from all its inputs. */
export class Tally {
  readonly #inputs: { name: string; importer: Importer }[] = []

  add(name: string, importer: Importer): Importer {
    this.#inputs.push({ name, importer })
    return importer
  }

  sum(field: 'reports' | 'otherLines' | 'unreadableCount'): number {
    return this.#inputs.reduce((total, { importer }) => total + importer.summary[field], 0)
  }

  /** Shows progress on standard error until the function that it returns is called. */
  showProgress(): () => void {
    const { isTTY } = process.stderr
    let shownBytes = 0
    const timer = setInterval(
      () => {
        const bytes = this.#inputs.reduce((total, { importer }) => total + importer.bytesRead, 0)
        const text = `${counted(this.sum('reports'), 'report')} in ${(bytes / 1e6).toFixed(1)} MB so far`
        if (isTTY) showStatus(text)
        else if (bytes > shownBytes) warn(text)
        shownBytes = bytes
      },
      isTTY ? STATUS_MS : LOGGED_PROGRESS_MS,
    )
    return () => clearInterval(timer)
  }

  notes(): Set<string> {
    return new Set(this.#named('notes'))
  }

  /** What was seen in each file that gave no report. */
  fruitless(): string {
    const files = this.#named('fruitless')
    const rest = files.length > LISTED_FILES ? [`${files.length - LISTED_FILES} more files gave no report.`] : []
    return asLines([...files.slice(0, LISTED_FILES), ...rest])
  }

  #named(list: 'notes' | 'fruitless'): string[] {
    return this.#inputs.flatMap(({ name, importer }) =>
      importer[list].map(({ text, file }) => `${pathOf(name, file)}: ${text}`),
    )
  }

  summary(): string {
    const listed = this.#inputs.flatMap(({ name, importer }) =>
      importer.summary.unreadable
        .toSorted((a, b) => (a.file ?? '').localeCompare(b.file ?? '') || a.line - b.line)
        .map(({ line, reason, file }) => `  ${pathOf(name, file)} line ${line}: ${reason}`),
    )
    const unreadable = this.sum('unreadableCount')
    const counts = `${counted(this.sum('reports'), 'report')} read; ${counted(this.sum('otherLines'), 'line')} held none`
    const head = `${counts}; ${unreadable} looked like ${unreadable === 1 ? 'a report' : 'reports'} and could not be read${unreadable > 0 ? ':' : '.'}`
    const rest = unreadable > listed.length ? [`  and ${unreadable - listed.length} more`] : []
    return asLines([head, ...listed, ...rest])
  }
}
