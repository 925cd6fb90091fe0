import { chunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { InsertTarget, Pool, Parameters } from '../../clickhouse/pool.ts'
import type { PickupAnswers, PickupEvent, PickupQuestion } from '../../reconstruct/model/pickups.ts'
import { AT_TIMES } from './thread-table.ts'

/** An event, with the thread that shows it. */
export interface ShownEvent extends PickupEvent {
  threadId: string
  receivedAtMs: number
}

const PICKUP_EVENTS: InsertTarget = {
  table: 'pickup_events',
  columns: ['key', 'at_ms', 'instance', 'detail', 'handler', 'thread_key', 'day'],
  format: 'JSONCompactEachRow',
}

export function storePickupEvents(pool: Pool, events: ShownEvent[]): Promise<void> {
  if (events.length === 0) return Promise.resolve()
  const lines = new Lines()
  for (const { topic, atMs, instance, detail, handler, threadId, receivedAtMs } of events) {
    const day = new Date(receivedAtMs).toISOString().slice(0, 10)
    lines.json([keyOf(topic), atMs, instance ?? '', detail, handler, keyOf(threadId), day]).end()
  }
  return pool.insertBytes(PICKUP_EVENTS, lines.bytes())
}

interface AnswerRow {
  /** The question's place in its list, from 1. */
  place: number
  atMs: number
  event: [detail: string, instance: string, handler: string]
}

function nearestEvents(pool: Pool, questions: PickupQuestion[], side: PickupQuestion['side']): Promise<AnswerRow[]> {
  const timesMs = questions.map(({ atMs }) => atMs)
  const [toward, limitMs] = side === 'after' ? ['>', Math.min(...timesMs)] : ['<=', Math.max(...timesMs)]
  // Of several events in one millisecond, `min` makes the same one count whichever parts have been merged.
  return pool.rows<AnswerRow>(
    `SELECT question.place AS place, found.at_ms AS atMs, found.event AS event
     FROM (SELECT key, at_ms, place FROM system.one
       ARRAY JOIN {keys: Array(UInt64)} AS key, {timesMs: Array(Int64)} AS at_ms, arrayEnumerate({keys: Array(UInt64)}) AS place
     ) AS question
     ASOF JOIN (SELECT key, at_ms, min([toString(detail), toString(instance), toString(handler)]) AS event FROM pickup_events
       WHERE key IN {keys: Array(UInt64)} AND at_ms ${toward} {limitMs: Int64} GROUP BY key, at_ms
     ) AS found ON found.key = question.key AND found.at_ms ${toward} question.at_ms`,
    { keys: questions.map(({ topic }) => keyOf(topic)), timesMs, limitMs },
  )
}

export async function answerPickupQuestions(pool: Pool, questions: PickupQuestion[]): Promise<PickupAnswers> {
  const answers = new Map<string, PickupEvent>()
  const nameOf = ({ side, atMs, topic }: PickupQuestion): string => `${side} ${atMs} ${topic}`
  for (const side of ['before', 'after'] as const) {
    for (const some of chunks(questions.filter((question) => question.side === side))) {
      for (const { place, atMs, event } of await nearestEvents(pool, some, side)) {
        const question = some[place - 1] as PickupQuestion
        const [detail, instance, handler] = event
        answers.set(nameOf(question), { topic: question.topic, atMs, handler, instance: instance || null, detail })
      }
    }
  }
  return (question) => answers.get(nameOf(question))
}

/** The ids of the threads whose questions these events may answer anew. */
export async function findAwaiting(pool: Pool, events: PickupEvent[]): Promise<string[]> {
  const spans = new Map<number, { firstMs: number; lastMs: number }>()
  for (const { topic, atMs } of events) {
    const key = keyOf(topic)
    const { firstMs = atMs, lastMs = atMs } = spans.get(key) ?? {}
    spans.set(key, { firstMs: Math.min(firstMs, atMs), lastMs: Math.max(lastMs, atMs) })
  }
  // `transform` gives -1 for any other key, and no question reaches back that far.
  const awaits = `notEmpty(awaited_key) AND arrayExists((key, from_ms, to_ms) ->
      transform(key, {keys: Array(UInt64)}, {lastsMs: Array(Int64)}, toInt64(-1)) >= from_ms
      AND transform(key, {keys: Array(UInt64)}, {firstsMs: Array(Int64)}, toInt64(-1)) <= to_ms,
    awaited_key, awaited_from_ms, awaited_to_ms)`

  let ids: string[] = []
  for (const some of chunks([...spans])) {
    const parameters = {
      keys: some.map(([key]) => key),
      firstsMs: some.map(([, { firstMs }]) => firstMs),
      lastsMs: some.map(([, { lastMs }]) => lastMs),
    }
    const moments = await pool.rows<{ atMs: number }>(
      `SELECT DISTINCT toUnixTimestamp64Milli(first_heard_at) AS atMs FROM threads WHERE ${awaits}`,
      parameters,
    )
    // Only the places found are read again with FINAL, to leave out rows that were since replaced.
    for (const timesMs of chunks(moments.map(({ atMs }) => atMs))) {
      const query = `SELECT id FROM threads FINAL WHERE ${AT_TIMES} AND ${awaits}`
      const rows = await pool.rows<{ id: string }>(query, { ...parameters, timesMs })
      ids = ids.concat(rows.map(({ id }) => id))
    }
  }
  return ids
}

/** The threads whose rows may rest on the events that meet a condition. */
export async function findDependents(pool: Pool, where: string, parameters: Parameters): Promise<string[]> {
  const rows = await pool.rows<{ id: string }>(
    `SELECT DISTINCT id FROM threads ARRAY JOIN awaited_key AS awaited
     WHERE awaited GLOBAL IN (SELECT key FROM pickup_events WHERE ${where})`,
    parameters,
  )
  return rows.map(({ id }) => id)
}
