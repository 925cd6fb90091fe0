import { isObject } from '../../../protocol/field.ts'
import type { TraceReport } from './report.ts'

const MAX_REPORTS = 32
const MAX_REPORT_LENGTH = 2048

/** The reports that a thread with the target `message` carries in `~trace.trace_reports`: the latest, each once. */
export class CarriedReports {
  private readonly texts = new Set<string>()

  addOwn(report: TraceReport): void {
    // ACA-Py refuses the whole message if `timestamp` is a number here.
    this.add([{ ...report, timestamp: String(report.timestamp) }])
  }

  /** Adds the reports, and gives those that are new as JSON. */
  add(reports: unknown[]): string[] {
    const texts = reports
      .slice(-MAX_REPORTS)
      .filter(isObject)
      .map((report) => JSON.stringify(report))
      .filter((text) => text.length <= MAX_REPORT_LENGTH && !this.texts.has(text))
    for (const text of texts) this.texts.add(text)
    for (const text of [...this.texts].slice(0, -MAX_REPORTS)) this.texts.delete(text)
    return texts
  }

  list(): unknown[] {
    return [...this.texts].map((text): unknown => JSON.parse(text))
  }
}
