import { withRecordStates } from '../../protocol/party-state.ts'
import { tagText } from '../../protocol/tag.ts'
import type { Status, Thread } from '../reconstruct/model/thread.ts'
import {
  align,
  formatDuration,
  formatInstant,
  formatOffset,
  paint,
  wrap,
  type Look,
  type Styled,
  type Tone,
} from './show-look.ts'
import { eventLines, timelineLines } from './show-timeline.ts'
import { counted } from './terminal.ts'

const LISTED_CHILDREN = 10

const VERDICTS: Record<Status, [meaning: string, tone: Tone]> = {
  ok: ['It reached its end.', 'green'],
  error: ['A handler failed, a proof did not verify, or a party reported a problem.', 'red'],
  pending: ['It is still under way.', 'cyan'],
  stalled: ['It has gone quiet while a reply is owed or a hop is unfinished.', 'yellow'],
  unconfirmed: ['Nothing more is owed, but nobody reported receiving the last message.', 'magenta'],
}

const TIME_PARTS = [
  ['handlingMs', 'handling'],
  ['transitMs', 'in transit'],
  ['queueingMs', 'queued'],
  ['waitingMs', 'between messages'],
  ['unseenMs', 'with an untraced party'],
] as const

function headLines(thread: Thread): Styled[][] {
  const { protocol, timeSplit, durationMs, childIds } = thread
  const [meaning, tone] = VERDICTS[thread.status]
  const parts = TIME_PARTS.filter(([key]) => timeSplit?.[key]).map(
    ([key, name]) => `${formatDuration(timeSplit?.[key] ?? 0)} ${name}`,
  )
  const unlisted = childIds.length - LISTED_CHILDREN
  const children = childIds.slice(0, LISTED_CHILDREN).concat(unlisted > 0 ? [`and ${unlisted} more`] : [])
  const offsets = Object.entries(thread.clockOffsetsMs).filter(([, ms]) => ms !== 0)
  const facts: [string, string | false | null][] = [
    ['Thread', thread.id],
    ['Protocol', protocol && `${protocol.name} ${protocol.version}`],
    ['Started', formatInstant(thread.startedAt)],
    ['Took', durationMs !== null && formatDuration(durationMs) + (parts.length > 0 ? ` (${parts.join(', ')})` : '')],
    [
      'Reports',
      `${thread.reportCount} from ${counted(thread.handlers.length, 'handler')}${thread.truncated ? `; cut short: ${thread.omittedReports} left out, errors kept` : ''}`,
    ],
    [
      'Clocks',
      offsets.length > 0 &&
        `the timeline shifts ${offsets.map(([handler, ms]) => `${handler} by ${formatOffset(ms)}`).join(', ')}`,
    ],
    ['Quiet since', thread.status === 'stalled' && formatInstant(thread.lastHeardAt)],
    // An older collector sends no `tagList`.
    ['Tags', (thread.tagList?.map(tagText) ?? Object.entries(thread.tags).map((tag) => tag.join('='))).join(', ')],
    ['Traces', thread.traceIds.join(', ')],
    ['Parent', thread.parentId],
    ...children.map((id, index): [string, string] => [index === 0 ? 'Children' : '', id]),
  ]
  const rows = facts.flatMap(([name, fact]): Styled[][] => (fact ? [[[name, 'dim'], fact]] : []))
  return [[[thread.status.toUpperCase(), tone], `  ${meaning}`], [], ...align(rows)]
}

function findingLines({ findings }: Thread, look: Look): Styled[][] {
  return findings.flatMap(({ severity, text, hint }) => {
    const mark: Styled = severity === 'fault' ? ['! ', 'red'] : ['- ', 'dim']
    return [
      ...wrap(text, look.columns - 4).map((line, index): Styled[] => [index === 0 ? mark : '  ', line]),
      ...(hint ? wrap(`Next: ${hint}`, look.columns - 4) : []).map((line): Styled[] => ['  ', [line, 'dim']]),
    ]
  })
}

function partyLines({ parties, records }: Thread): Styled[][] {
  return align(
    withRecordStates(parties, records).map(({ role, handler, state, owes }) => [
      role,
      handler ?? ['(not traced)', 'dim'],
      state ?? '',
      [owes.length > 0 ? `owes ${owes.join(' or ')}` : '', 'yellow'],
    ]),
  )
}

function recordLines({ records }: Thread): Styled[][] {
  return records.map(({ handler, id, connectionId, state, verified, error }) => {
    const checked = verified !== null && (verified ? 'verified' : 'not verified')
    const facts = [state, checked, error, id && `record ${id}`, connectionId && `connection ${connectionId}`]
    return [`${handler}: ${facts.filter(Boolean).join(', ')}`]
  })
}

/** A thread as text for a terminal: the verdict and its reasons first, then who had each message for how long. */
export function renderThread(thread: Thread, look: Look, withReports = false): string {
  const sections: [string, Styled[][]][] = [
    ['Findings', findingLines(thread, look)],
    ['Parties', partyLines(thread)],
    ['Records', recordLines(thread)],
    ['Timeline', timelineLines(thread, look, withReports)],
    ['Side events', eventLines(thread, withReports)],
  ]
  const body = sections.flatMap(([title, lines]): Styled[][] =>
    lines.length > 0 ? [[], [[title, 'bold']], ...lines.map((line) => ['  ', ...line])] : [],
  )
  return [...headLines(thread), ...body].map((line) => `${paint(line, look)}\n`).join('')
}
