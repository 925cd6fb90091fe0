import { z } from 'zod'
import { DAY_MS } from '../../../protocol/time.ts'
import { addGet, createApi, MAX_PAGE_SIZE, parameter } from '../../base/api.ts'
import { auditEntrySchema, type NewAuditEntry } from '../../base/engine/audit-entry.ts'
import { windowSchema } from '../../threads/totals/schemas.ts'
import { threadsFor, type Feature, type FeatureContext } from '../feature.ts'
import { AuditLog } from './audit-log.ts'

const RETRY_MS = 5000

const query = windowSchema.extend({
  user: parameter(z.string()),
  action: parameter(auditEntrySchema.shape.action),
  limit: parameter(z.coerce.number().int().min(1)).describe(`100 by default; a page holds ${MAX_PAGE_SIZE} at most`),
  cursor: parameter(z.string().regex(/^\d{1,15}-\w+$/, 'expected `next` from the page before')),
})
const body = z.object({ entries: z.array(auditEntrySchema).describe('The latest first'), next: z.string().nullable() })

export interface Audit extends Feature {
  /** Resolves once the entry is stored or, if the store is down, waits in memory. */
  record(entry: NewAuditEntry): Promise<void>
}

/** The audit log. The HTTP thread decides what goes in, and lets only an admin read it. */
export function createAudit({ config, store, clock }: FeatureContext): Audit {
  const log = new AuditLog(store)
  let isRetrying = false
  let expiredOnDay = 0
  const keptFromMs = (): number => Math.max(0, clock.now() - (config.access?.['audit-retention'] ?? 365 * DAY_MS))

  function retryLater(): void {
    if (isRetrying) return
    isRetrying = true
    setTimeout(() => {
      isRetrying = false
      log.flush().catch(retryLater)
    }, RETRY_MS).unref()
  }

  const routes = createApi()
  addGet(
    routes,
    { path: '/api/audit', summary: 'Who did what, for an admin', query, body },
    ({ limit = 100, ...rest }, c) =>
      log.list(threadsFor(c).scope.pool, { ...rest, limit: Math.min(limit, MAX_PAGE_SIZE) }, keptFromMs()),
  )
  return {
    routes,
    record: (entry) => log.add(entry).catch(retryLater),
    remove: (subject, names) =>
      log.erase([...new Set([...names, ...('threadIds' in subject ? subject.threadIds : [])])]),
    // Retention is held after the clock has leapt, and `beforeMs` with it, so a wrong clock erases nothing here either.
    async expire(beforeMs) {
      const untilMs = Math.min(keptFromMs(), beforeMs)
      if (Math.floor(untilMs / DAY_MS) === expiredOnDay) return
      await log.expire(untilMs)
      expiredOnDay = Math.floor(untilMs / DAY_MS)
    },
    warnings: () => [
      ...(isRetrying ? [`${log.waiting} entries of the audit log wait in memory for the store.`] : []),
      ...(log.dropped ? [`${log.dropped} entries of the audit log were lost while the store was down.`] : []),
    ],
  }
}
