import { threadSummarySchema, type Thread, type ThreadSummary } from '../../collector/reconstruct/model/thread.ts'
import type { ThreadPage } from '../../collector/threads/read/schemas.ts'
import type { Collector } from './collector.ts'

/** Every row of a list, page by page. */
export async function listAll(collector: Collector, query = 'limit=1000'): Promise<ThreadSummary[]> {
  const rows: ThreadSummary[] = []
  for (let cursor: string | null = ''; cursor !== null;) {
    const page: ThreadPage = await collector.get(`/api/threads?${query}&cursor=${cursor}`)
    rows.push(...page.threads)
    cursor = page.next
  }
  return rows
}

export function summaryOf(thread: Thread): ThreadSummary {
  return threadSummarySchema.parse(thread)
}

/** Without what depends on when the collector heard of it. */
export function timeless<Row extends ThreadSummary>({
  firstHeardAt,
  lastHeardAt,
  ...rest
}: Row): Omit<Row, 'firstHeardAt' | 'lastHeardAt'> {
  return rest
}

export async function exportedLines(collector: Collector, query = ''): Promise<string[]> {
  return (await (await fetch(`${collector.url}/api/export${query}`)).text()).split('\n').slice(0, -1)
}
