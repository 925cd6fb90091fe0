import type { Dashboard } from '@grafana/grafana-foundation-sdk/dashboard'
import type { Status } from '../../collector/reconstruct/model/thread.ts'
import { bars, coloured, dashboard, lines, linkedTo, percentiles, stat, table } from './panels.ts'
import { choiceOf, IN_TIME_RANGE, isChosen, TIME } from './query.ts'

const COLOURS: Record<Status, string> = {
  error: 'red',
  stalled: 'orange',
  unconfirmed: 'purple',
  pending: 'blue',
  ok: 'green',
}
const WHERE = `WHERE ${IN_TIME_RANGE} AND ${isChosen('protocol')}`
const THREADS = `FROM thread_view ${WHERE}`
const BY_STATUS = Object.keys(COLOURS)
  .map((status) => `countIf(status = '${status}') AS ${status}`)
  .join(', ')

export function threadsDashboard(): Dashboard {
  const countOf = (status: Status): string => `SELECT count() AS threads ${THREADS} AND status = '${status}'`
  const byStatus = bars('Threads by status', `SELECT ${TIME}, ${BY_STATUS} ${THREADS} GROUP BY time ORDER BY time`)
  for (const [status, colour] of Object.entries(COLOURS)) byStatus.overrideByName(status, coloured(colour))

  return dashboard('threads', 'How DIDComm threads end, how long they take, and which are in trouble')
    .withVariable(choiceOf('protocol', 'thread_view'))
    .withPanel(stat('Threads', `SELECT count() AS threads ${THREADS}`))
    .withPanel(stat('Error', countOf('error'), COLOURS.error))
    .withPanel(stat('Stalled', countOf('stalled'), COLOURS.stalled))
    .withPanel(stat('Pending', countOf('pending'), COLOURS.pending))
    .withPanel(byStatus)
    .withPanel(
      lines(
        'Duration of finished threads',
        `SELECT ${TIME}, ${percentiles('duration_ms')} ${THREADS} AND status = 'ok' GROUP BY time ORDER BY time`,
      ).unit('ms'),
    )
    .withPanel(
      table(
        'Latest threads in trouble',
        `SELECT first_heard_at, status, protocol, id AS thread, finding ${THREADS} AND status IN ('error', 'stalled')
         ORDER BY first_heard_at DESC, id LIMIT 100`,
      ).overrideByName('thread', linkedTo('Open the thread', '/threads/')),
    )
    .withPanel(
      table(
        'Protocols',
        `SELECT protocol, protocol_version AS version, count() AS threads, ${BY_STATUS} ${THREADS} AND protocol != ''
         GROUP BY protocol, version ORDER BY threads DESC LIMIT 100`,
      ).span(12),
    )
    .withPanel(
      table(
        'Steps',
        `SELECT protocol, step, uniq(thread_id) AS threads, ${percentiles('step_ms')}
         FROM step_view ${WHERE} AND protocol != '' AND step != ''
         GROUP BY protocol, step ORDER BY sum(count()) OVER (PARTITION BY protocol) DESC, protocol, avg(place) LIMIT 200`,
      ).span(12),
    )
    .build()
}
