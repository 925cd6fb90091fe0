import { chunks } from '../../clickhouse/chunks.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { Assembler } from './assembler.ts'
import { walkFiled } from '../filing/filed-report.ts'
import { storeLinks } from '../filing/store-batch.ts'

/**
 * Makes every derived row again from the reports, in short steps between new batches. The old rows serve until they are
 * replaced, so it is safe to stop half-way.
 */
export async function rebuild(
  store: Store,
  assembler: Assembler,
  keptFromMs: number,
  assertRunning: () => void,
): Promise<void> {
  const startVersion = store.nextVersion()
  for await (const reports of walkFiled(store.background, keptFromMs)) {
    assertRunning()
    await storeLinks(store.background, reports)
  }
  await assembler.withLock(async () => assembler.clearCache())
  const long = new Set<string>()
  for await (const reports of walkFiled(store.background, keptFromMs)) {
    const anchors = [...new Set(reports.map(({ anchor }) => anchor))].filter((id) => !long.has(id))
    for (const ids of chunks(anchors, 2000)) {
      assertRunning()
      await assembler.withLock(() => assembler.refresh(ids, (found) => found.forEach((id) => long.add(id))))
    }
  }
  await assembler.assembleLong([...long], { isNews: false })
  await assembler.withBothLocks(() =>
    store.withVersion((version) =>
      store.background.command(
        `INSERT INTO threads (first_heard_at, id, version, deleted)
       SELECT first_heard_at, id, {version: UInt64}, 1 FROM threads FINAL WHERE version < {startVersion: UInt64}`,
        { version, startVersion },
      ),
    ),
  )
}
