const BATCH_REPORTS = 2000

/** Splits rows of `threads` into lists whose reports can be reconstructed in one short turn. */
export function batchesByReports<Row extends { reports: number }>(rows: Row[]): Row[][] {
  const batches: Row[][] = []
  let room = 0
  for (const row of rows) {
    if (room <= 0) {
      batches.push([])
      room = BATCH_REPORTS
    }
    batches.at(-1)?.push(row)
    room -= row.reports
  }
  return batches
}
