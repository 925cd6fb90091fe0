import type { AlertCount } from '../../../collector/features/alerts/model/schemas.ts'
import { get } from '../api/client.ts'
import { Query } from '../api/query.svelte.ts'

const changes = $state({ count: 0 })

/** Has the count in the navigation follow an acknowledgement or a silence at once. */
export function recountAlerts(): void {
  changes.count += 1
}

export function queryAlertCount(): Query<AlertCount> {
  return new Query(
    (signal) => {
      void changes.count
      return get<AlertCount>('/api/alerts/count', signal)
    },
    { everyMs: 5000, liveMs: 2000 },
  )
}
