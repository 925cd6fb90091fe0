import type { Release } from '../../../collector/threads/totals/releases.ts'
import { get } from './client.ts'
import { Query } from './query.svelte.ts'

export function queryReleases(): Query<{ releases: Release[] }> {
  return new Query((signal) => get<{ releases: Release[] }>('/api/releases', signal), { everyMs: 30_000 })
}
