import type { Store } from './store.ts'

/** Numbers later rows above the saved state and the lease's beats, which a clock that was ahead may have written. */
export async function raiseVersions(store: Store): Promise<void> {
  const rows = await store.writes.rows<{ newest: number }>(
    'SELECT max(version) AS newest FROM state UNION ALL SELECT max(version) AS newest FROM assemblers',
  )
  for (const { newest } of rows) store.keepVersionsAbove(newest)
}
