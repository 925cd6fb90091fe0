import type { Report } from '../../../protocol/report.ts'

/** A report, with what the collector knows of how it came. */
export interface HeardReport {
  report: Report
  /** When the collector accepted it. */
  receivedAtMs: number
  /** What stands in for the report's time when it states none: its first receipt, which survives export and import. */
  heardAtMs: number
  /** Imported reports are history: they age by their own times and raise no alerts. */
  imported: boolean
}
