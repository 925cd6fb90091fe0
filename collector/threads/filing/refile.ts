import { idChunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { Store } from '../../clickhouse/store.ts'
import { BODY_HASH, bodyHash, encodeReport, KEPT, REPORTS, walkReports } from '../table/report-table.ts'
import { fileRecord, type FiledReport } from './filed-report.ts'
import { storeLinks } from './store-batch.ts'

/**
 * Stores every report's links again, and moves each report that today's code files under another key. A report is copied
 * before its old row is deleted, and a repeat counts once, so a run that is cut short loses nothing.
 */
export async function refileReports(store: Store, keptFromMs: number, assertRunning: () => void): Promise<void> {
  const oldRows = new Set<string>()
  for await (const rows of walkReports(store.background, keptFromMs)) {
    assertRunning()
    const reports: FiledReport[] = []
    const moved = new Lines()
    for (const row of rows) {
      const filed = fileRecord(row)
      if (!filed) continue
      reports.push(filed)
      const key = keyOf(filed.anchor)
      if (key === row.key) continue
      encodeReport(key, row, moved)
      oldRows.add(`${row.key} ${bodyHash(row.body)}`)
    }
    await store.background.insertBytes(REPORTS, moved.bytes())
    await storeLinks(store.background, reports)
  }
  for (const places of idChunks(oldRows)) {
    const keys = places.map((place) => parseInt(place))
    const isOld = `key IN {keys: Array(UInt64)} AND concat(toString(key), ' ', ${BODY_HASH}) IN {places: Array(String)}`
    await store.deleteRows('reports', `${isOld} AND ${KEPT}`, { keys, places, keptFromMs })
  }
}
