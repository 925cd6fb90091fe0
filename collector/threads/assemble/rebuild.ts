import { chunks } from '../../clickhouse/chunks.ts'
import type { Store } from '../../clickhouse/store.ts'
import { walkFiled } from '../filing/filed-report.ts'
import { refileReports } from '../filing/refile.ts'
import { buryRowsBelow } from '../table/thread-table.ts'
import type { Assembler } from './assembler.ts'

const IDS_PER_TURN = 2000

/**
 * Files every report again, and makes every derived row again, in short steps between new batches. The old rows serve until
 * they are replaced, so it is safe to stop half-way.
 */
export async function rebuild(
  store: Store,
  assembler: Assembler,
  keptFromMs: number,
  assertRunning: () => void,
): Promise<void> {
  const startVersion = store.nextVersion()
  await refileReports(store, keptFromMs, assertRunning)
  await assembler.withLock(async () => assembler.clearCache())
  const longIds = new Set<string>()
  for await (const reports of walkFiled(store.background, keptFromMs)) {
    const anchors = [...new Set(reports.map(({ anchor }) => anchor))].filter((id) => !longIds.has(id))
    for (const ids of chunks(anchors, IDS_PER_TURN)) {
      assertRunning()
      await assembler.withLock(() => assembler.refreshShort(ids, (found) => found.forEach((id) => longIds.add(id))))
    }
  }
  await assembler.refreshLong([...longIds])
  // A row that was not written again has no thread any more.
  await buryRowsBelow(store, startVersion)
}
