import { createRoute } from '@hono/zod-openapi'
import type { Context } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import { appendTo } from '../../../protocol/append-to.ts'
import { addGet, createApi, errorSchema, json, MAX_PAGE_SIZE, type Api } from '../../base/api.ts'
import { tenantsOf, type Tenants } from '../../base/tenants.ts'
import { clip } from '../../base/text.ts'
import type { Store } from '../../clickhouse/store.ts'
import { askerOf } from '../../base/engine/reader-header.ts'
import type { ProblemBook } from '../../threads/problems/problems.ts'
import type { Problem } from '../../threads/problems/schemas.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { threadsFor } from '../feature.ts'
import { ALERTS, LISTS_HANDLER, readAlerts } from './alert-log.ts'
import { acknowledge, addSilence, readControls, withdraw, type Controls } from './controls.ts'
import { audienceOf, publicPart, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import {
  alertCountSchema,
  alertPageSchema,
  alertQuerySchema,
  alertSchema,
  newSilenceSchema,
  silenceListSchema,
  silenceMatchersSchema,
  silencePreviewSchema,
  silenceSchema,
  type Alert,
  type AlertPage,
  type AlertQuery,
  type Silence,
} from './model/schemas.ts'
import { isForEverything, silencedUntil, type Subject } from './silence-match.ts'

export interface AlertRoutesOptions {
  store: Store
  /** The time before which reports have passed retention. */
  expiredMs(): number
  withoutExpired(record: AlertRecord): AlertRecord
  bookOf(threads: ThreadReader): ProblemBook
  /** The names of the configured rules, and of the channels that these tenants may know of. */
  names(tenants: Tenants): { channels: string[]; rules: string[] }
  /** Called after an acknowledgement or a silence has changed. */
  onControl(): void
}

const KEPT = '(is_open OR last_seen_ms >= {keptFromMs: Int64})'
const ABOUT_HANDLER = `(handler = {handler: String} OR handler = '' AND (JSONExtractString(body, 'group') = {handler: String}
  OR ${LISTS_HANDLER} OR key GLOBAL IN (SELECT alert_id FROM alert_log WHERE shard = 0 AND kind = 'occurrence' AND handler = {handler: String})))`
const tags = ['Alerts']
const params = z.object({ id: z.string() })
const invalid = json(errorSchema, 'The request is not valid')
const missing = 'There is no such alert'
const oneAlert = { 200: json(alertSchema, 'The alert'), 404: json(errorSchema, missing) }
const acknowledgement = { path: '/api/alerts/{id}/acknowledgement', tags, request: { params }, responses: oneAlert }

/** They read and write only the store, so any collector can serve them. */
export function alertRoutes({ store, expiredMs, withoutExpired, bookOf, names, onControl }: AlertRoutesOptions): Api {
  const controls = (): Promise<Controls> => readControls(store.reads, store.clock)

  /** A tenant's reader is shown the silences that are for their tenants alone. */
  async function silencesOf({ scope: { tenants } }: ThreadReader): Promise<Silence[]> {
    const { silences } = await controls()
    if (tenants === null) return silences
    return silences.filter((one) => one.tenants.length > 0 && one.tenants.every((tenant) => tenants.includes(tenant)))
  }

  /** Each alert quotes the problem of its own audience. */
  async function problemsOf(threads: ThreadReader, records: AlertRecord[]): Promise<Map<string, Map<string, Problem>>> {
    const ids = new Map<string, string[]>()
    for (const record of records) if (record.problemId) appendTo(ids, audienceOf(record), record.problemId)
    const found = new Map<string, Map<string, Problem>>()
    for (const [audience, own] of ids)
      found.set(audience, await bookOf(threads.limitedTo(tenantsOf(audience))).find([...new Set(own)]))
    return found
  }

  async function read(threads: ThreadReader, clauses: string, parameters: object): Promise<Alert[]> {
    const keptFromMs = expiredMs()
    const records = await readAlerts(threads.scope.pool, `${KEPT} AND ${clauses}`, { ...parameters, keptFromMs })
    if (!records.length) return []
    const [{ attentionTo }, problems] = await Promise.all([controls(), problemsOf(threads, records)])
    return records.map((record) => ({
      ...publicPart(withoutExpired(record), problems.get(audienceOf(record))?.get(record.problemId ?? '')),
      ...attentionTo(record),
    }))
  }

  function readFiring({ scope }: ThreadReader): Promise<Subject[]> {
    return scope.pool.rows<Subject>(
      `SELECT key AS id, audience AS forTenant, rule, nullIf(handler, '') AS handler, cause, JSONExtractString(body, 'group') AS \`group\`,
         JSONExtract(body, 'handlers', 'Array(String)') AS handlers, JSONExtractUInt(body, 'handlerCount') AS handlerCount,
         JSONExtractString(body, 'problemId') AS problemId, JSONExtractString(body, 'reopenedAt') AS reopenedAt
       FROM ${ALERTS} AND is_open ORDER BY opened_ms DESC`,
    )
  }

  async function find(c: Context, id: string): Promise<Alert> {
    const [alert] = await read(threadsFor(c), 'key = {id: String}', { id })
    if (!alert) throw new HTTPException(404, { message: 'No alert has this id.' })
    return alert
  }

  async function list({ state, handler, limit: wanted = 100, cursor }: AlertQuery, c: Context): Promise<AlertPage> {
    const limit = Math.min(wanted, MAX_PAGE_SIZE)
    const [wasOpen, openedMs, id] = cursor?.split('-') ?? []
    const conditions = [
      state && 'is_open = {isOpen: Bool}',
      handler && ABOUT_HANDLER,
      cursor && '(toUInt8(is_open), opened_ms, key) < ({wasOpen: UInt8}, {openedMs: Int64}, {id: String})',
    ].filter(Boolean)
    const found = await read(
      threadsFor(c),
      `${conditions.join(' AND ') || 'true'} ORDER BY is_open DESC, opened_ms DESC, key DESC LIMIT {count: UInt32}`,
      {
        isOpen: state === 'firing',
        ...(handler && { handler }),
        ...(cursor && { wasOpen, openedMs, id }),
        count: limit + 1,
      },
    )
    const last = found.length > limit ? found[limit - 1] : undefined
    const next = last ? `${Number(last.state === 'firing')}-${Date.parse(last.openedAt)}-${last.id}` : null
    return { alerts: found.slice(0, limit), next }
  }

  const api = createApi()
  addGet(
    api,
    { path: '/api/alerts', tags, summary: 'List alerts', query: alertQuerySchema, body: alertPageSchema },
    list,
  )
  addGet(
    api,
    { path: '/api/alerts/count', tags, summary: 'Count firing alerts', body: alertCountSchema },
    async (_, c) => {
      const threads = threadsFor(c)
      const firing = await readFiring(threads)
      const attention = firing.length ? firing.map((await controls()).attentionTo) : []
      const unattended = attention.filter(({ acknowledgedAt, silencedUntil }) => !acknowledgedAt && !silencedUntil)
      return { firing: firing.length, unattended: unattended.length, channels: names(threads.scope.tenants).channels }
    },
  )
  const one = { path: '/api/alerts/{id}', tags, summary: 'Read an alert', params, body: alertSchema, missing }
  addGet(api, one, ({ id }, c) => find(c, id))
  api.openapi(createRoute({ method: 'post', summary: 'Acknowledge an alert', ...acknowledgement }), async (c) => {
    const { id, acknowledgedAt } = await find(c, c.req.valid('param').id)
    if (!acknowledgedAt) await acknowledge(store, id)
    return c.json(await find(c, id), 200)
  })
  api.openapi(
    createRoute({ method: 'delete', summary: 'Withdraw an acknowledgement', ...acknowledgement }),
    async (c) => {
      const alert = await find(c, c.req.valid('param').id)
      if (alert.acknowledgedAt) await withdraw(store, 'acknowledgement', alert.id)
      onControl()
      return c.json({ ...alert, acknowledgedAt: null }, 200)
    },
  )

  const listSilences = { path: '/api/silences', tags, summary: 'List silences', body: silenceListSchema }
  addGet(api, listSilences, async (_, c) => ({ silences: await silencesOf(threadsFor(c)) }))
  const preview = { query: silenceMatchersSchema, body: silencePreviewSchema }
  addGet(
    api,
    { path: '/api/silences/preview', tags, summary: 'What a silence would match', ...preview },
    async (matchers, c) => {
      const firing = await readFiring(threadsFor(c))
      const matching = firing.filter((alert) => silencedUntil([{ ...matchers, endsAt: 'later' }], alert))
      return {
        alerts: matching
          .slice(0, 20)
          .map(({ id, rule, handler, group, cause }) => ({ id, rule, handler, cause, ...(group && { group }) })),
        matching: matching.length,
        firing: firing.length,
        isEverything: isForEverything(matchers),
        isRuleUnknown: matchers.rule !== null && !names(null).rules.includes(matchers.rule),
      }
    },
  )
  api.openapi(
    createRoute({
      method: 'post',
      path: '/api/silences',
      tags,
      summary: 'Silence alerts for a time',
      request: { body: { ...json(newSilenceSchema, 'What to silence'), required: true } },
      responses: {
        201: json(silenceSchema, 'The silence'),
        400: invalid,
        409: json(errorSchema, 'There are too many'),
      },
    }),
    async (c) => {
      const { duration, rule, handler, cause, problemId, comment } = c.req.valid('json')
      const threads = threadsFor(c)
      const tenants = [...(threads.scope.tenants ?? [])]
      // Each tenant has a limit of its own, and so has the platform.
      const counted = (await silencesOf(threads)).filter((one) => tenants.length > 0 || one.tenants.length === 0)
      if (counted.length >= alertLimits.silences) {
        return c.json({ error: `The limit of ${alertLimits.silences} silences is reached. End one first.` }, 409)
      }
      const storable = <Text extends string | null>(text: Text): Text => (text && clip(text, Infinity)) as Text
      const fields = {
        rule: storable(rule),
        handler: storable(handler),
        cause: storable(cause),
        problemId: storable(problemId),
        comment: storable(comment),
        author: askerOf(c).name,
        tenants,
      }
      return c.json(await addSilence(store, fields, duration), 201)
    },
  )
  api.openapi(
    createRoute({
      method: 'delete',
      path: '/api/silences/{id}',
      tags,
      summary: 'End a silence',
      request: { params },
      responses: { 204: { description: 'It has ended' }, 404: json(errorSchema, 'There is no such silence') },
    }),
    async (c) => {
      const { id } = c.req.valid('param')
      const silences = await silencesOf(threadsFor(c))
      if (!silences.some((silence) => silence.id === id))
        return c.json({ error: 'No silence in force has this id.' }, 404)
      await withdraw(store, 'silence', id)
      onControl()
      return c.body(null, 204)
    },
  )
  return api
}
