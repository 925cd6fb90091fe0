import { formatTime } from '../../../protocol/time.ts'
import { MAX_PAGE_SIZE } from '../../base/api.ts'
import type { ProblemBook } from '../problems/problems.ts'
import type { Problem } from '../problems/schemas.ts'
import { HAS_TAGS } from '../read/thread-filter.ts'
import { orderOf, searchThreads } from '../read/thread-search.ts'
import { AgentNames } from '../table/agent-names.ts'
import { loadLives } from '../table/problem-lives.ts'
import { ownerSql, problemIdIn, showsTroubleSql } from '../table/problem-sql.ts'
import { bringToPresent, sqlFor } from '../table/scope.ts'
import { decodeSummary, SUMMARY_COLUMNS, type SummaryRow } from '../table/thread-row.ts'
import { accountOf, isForPeople } from './plain-words.ts'
import type { History, HistoryEntry, HistoryQuery } from './schemas.ts'
import { SITUATION_COLUMNS, situationOf, type SituationRow } from './situation.ts'

interface HistoryRow extends SummaryRow, SituationRow {
  isTagged: number
  owner: string
  queued_handler: string[]
  queued_since_ms: number[]
}

type Told = HistoryEntry & { next: string }

/** What happened to one person: the threads that have their tag, and the untagged ones on its connections. */
export async function readHistory(book: ProblemBook, query: HistoryQuery): Promise<History> {
  const { threads } = book
  const { scope, catalogue } = threads
  const nowMs = scope.store.clock.now()
  const sql = sqlFor(scope, nowMs)
  const [{ where, parameters, linkedConnections }, { episodes }] = await Promise.all([
    threads.condition({ ...query, linked: true, routine: 'hidden' }, sql),
    loadLives(scope),
  ])
  const columns = `${SUMMARY_COLUMNS}, ${SITUATION_COLUMNS}, ${query.tag ? HAS_TAGS : 0} AS isTagged, queued_since_ms,
    queued_handler, if(${showsTroubleSql(sql)}, ${ownerSql(episodes)}, '') AS owner`
  const search = { order: orderOf({}), limit: MAX_PAGE_SIZE + 1, columns }
  const found = await searchThreads<HistoryRow>(scope.pool, { where, parameters }, search)
  const rows = found.slice(0, MAX_PAGE_SIZE)
  const problems = await book.find([...new Set(rows.flatMap(({ owner }) => (owner ? problemIdIn(owner) : [])))])
  const names = rows.some(({ queued_handler }) => queued_handler.length) ? await threads.agentNames() : new AgentNames()

  const told = rows
    .map((row): Told => {
      const thread = decodeSummary(row)
      bringToPresent(thread, scope, nowMs)
      const { id, protocol, status, result, startedAt } = thread
      const problem = problems.get(problemIdIn(row.owner))
      return {
        ...{ id, protocol, status, result, startedAt },
        ...accountOf(situationOf(thread, row, catalogue, nowMs)),
        foundBy: row.isTagged ? 'tag' : 'connection',
        waiting: row.queued_handler.map((key, at) => ({
          handler: names.nameOf(key),
          since: formatTime(row.queued_since_ms[at] ?? 0),
        })),
        problem: problem ? briefOf(problem) : null,
      }
    })
    .sort((a, b) => a.startedAt.localeCompare(b.startedAt) || a.id.localeCompare(b.id))
  return {
    lead: leadOf(told),
    connectionIds: linkedConnections,
    threads: told.map(({ next: _next, ...entry }) => entry),
    truncated: found.length > rows.length,
  }
}

function briefOf({ id, state, text, recoveredAt, resolvedAt }: Problem): HistoryEntry['problem'] {
  return { id, state, text, recoveredAt, resolvedAt }
}

/** The latest exchange that a person took part in, or else the latest of any kind. */
function leadOf(told: Told[]): History['lead'] {
  const lead = told.findLast(({ protocol }) => isForPeople(protocol?.name ?? '')) ?? told.at(-1)
  if (!lead) return null
  const isOver = lead.problem?.state === 'recovered' || lead.problem?.state === 'resolved'
  const next = isOver && lead.result === 'failed' ? 'The fault behind it is over. Try it again.' : lead.next
  return { threadId: lead.id, text: lead.text, next }
}
