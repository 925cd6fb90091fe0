import { once } from 'node:events'
import { createServer, request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { pino } from 'pino'
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { loadConfig, type Flags } from '../../base/config/config.ts'
import { checkExposure, createAccess } from './access.ts'
import { guessLimits } from './guesses.ts'
import { SESSION_SECONDS } from './session-cookie.ts'
import { SIGN_IN_BYTES } from './session-routes.ts'

type Headers = Record<string, string>
type Send = (
  line: string,
  headers?: Headers,
  body?: string,
) => Promise<{ status?: number; headers: IncomingHttpHeaders; body: string }>

const log = pino({ level: 'silent' })
const READ = 'a-read-token-of-good-length'
const JSON_TYPE = { 'content-type': 'application/json' }
const bearer = (token: string): Headers => ({ authorization: `Bearer ${token}` })
const basic = (pair: string): Headers => ({ authorization: `Basic ${btoa(pair)}` })

/** Always on loopback, whatever host the flags name. */
async function serve(flags: Flags = {}): Promise<Send> {
  const access = createAccess(loadConfig(flags, {}), log, async () => {})
  const app = new Hono().use(access.guard).route('/', access.routes)
  app.all('*', (c) => c.text('passed'))
  const server = createServer(getRequestListener(app.fetch)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close())
  const { port } = server.address() as AddressInfo
  return async (line, headers, body) => {
    const [method, path] = line.split(' ')
    const sent = request({ host: '127.0.0.1', port, method, path, headers, agent: false }).end(body)
    const [response] = (await once(sent, 'response')) as [IncomingMessage]
    return { status: response.statusCode, headers: response.headers, body: await text(response) }
  }
}

const signIn = (send: Send, token: string, headers?: Headers): ReturnType<Send> =>
  send('POST /api/session', { ...JSON_TYPE, ...headers }, JSON.stringify({ token }))
const cookieOf = (answer: Awaited<ReturnType<Send>>): Headers => ({
  cookie: answer.headers['set-cookie']![0]!.split(';')[0]!,
})

afterEach(() => void vi.useRealTimers())

describe('ingest tokens', () => {
  const { posterOf } = createAccess(
    loadConfig({ 'ingest-token': 'old,n/e+w:=', 'read-token': READ }, {}),
    log,
    async () => {},
  )

  it.each<[string, Headers, boolean]>([
    ['/v1/reports', bearer('old'), true],
    ['/v1/reports', { authorization: 'bearer n/e+w:=' }, true],
    ['/v1/reports', basic('anyone:n/e+w:='), true],
    ['/v1/reports', basic('old:'), true],
    ['/t/old/acapy.events', {}, true],
    ['/t/old?imported=true', {}, true],
    ['/t/n/e+w:=/v1/reports', {}, true],
    ['/t/n%2Fe%2Bw%3A%3D/', basic('proxy:password'), true],
    ['/v1/reports', {}, false],
    ['/v1/reports', bearer(READ), false],
    ['/v1/reports', basic('old:wrong'), false],
    ['/t/older/', {}, false],
    ['/t/ol/', {}, false],
    ['/t//', {}, false],
    ['/t/%E0%A4%A/', {}, false],
    ['/v1/t/old/', {}, false],
  ])('%s with %o may post: %s', (url, headers, allowed) => {
    expect(posterOf({ url, headers } as IncomingMessage) !== undefined).toBe(allowed)
  })

  it('still guard imports when reads are open to a network', async () => {
    const send = await serve({ host: '0.0.0.0', 'allow-open-reads': true, 'ingest-token': 'in' })
    expect((await send('POST /api/import')).status).toBe(401)
    expect((await send('POST /api/import', bearer('in'))).status).toBe(200)
  })
})

describe('the read token', () => {
  it('guards data however the path is spelled, and nothing else', async () => {
    const send = await serve({ 'read-token': READ })
    for (const path of [
      '/api/stats',
      '/%61pi/stats',
      '/x/../api/stats',
      '/api/session/../stats',
      '/metrics',
      '/jaeger',
    ]) {
      expect((await send(`GET ${path}`)).status, path).toBe(401)
      expect((await send(`GET ${path}`, bearer(READ))).status, path).toBe(200)
    }
    for (const path of ['/', '/assets/app.js', '/healthz', '/readyz']) {
      expect((await send(`GET ${path}`)).status, path).toBe(200)
    }
  })

  it('works as a Basic password, under a service name', async () => {
    const send = await serve({ 'read-token': READ })
    expect((await send('GET /metrics', { ...basic(`grafana:${READ}`), host: 'didtrace.ops.svc' })).status).toBe(200)
  })

  it('lets its holder in while the same address is refused for guessing', async () => {
    const send = await serve({ 'read-token': READ })
    const count = guessLimits.free + guessLimits.waiting + 5
    const refused = await new Promise<Awaited<ReturnType<Send>>>((resolve) => {
      for (let n = 0; n < count; n++) {
        const answer = n % 2 ? signIn(send, `guess-${n}`) : send('GET /metrics', bearer(`guess-${n}`))
        void answer.then((answer) => answer.status === 429 && resolve(answer))
      }
    })
    expect(refused.headers['retry-after']).toBe('5')
    expect((await signIn(send, READ)).status).toBe(200)
  })
})

describe('a session', () => {
  it('is a cookie that hides the token, and holds wherever the token is the same', async () => {
    const answer = await signIn(await serve({ 'read-token': READ }), READ)
    expect(answer.headers['set-cookie']![0]).toMatch(/; HttpOnly; SameSite=Strict$/)
    expect(cookieOf(answer).cookie).not.toContain(READ)
    expect((await (await serve({ 'read-token': READ }))('GET /api/stats', cookieOf(answer))).status).toBe(200)
    expect((await (await serve({ 'read-token': 'rotated' }))('GET /api/stats', cookieOf(answer))).status).toBe(401)
  })

  it('ends on time, and cannot be made longer', async () => {
    const send = await serve({ 'read-token': READ })
    const { cookie } = cookieOf(await signIn(send, READ))
    expect((await send('GET /api/stats', { cookie: cookie!.replace('=', '=9') })).status).toBe(401)
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + SESSION_SECONDS * 1000 })
    expect((await send('GET /api/stats', { cookie: cookie! })).status).toBe(401)
  })

  it('tells its state, is Secure over TLS, and is cleared by signing out', async () => {
    const send = await serve({ 'read-token': READ, 'public-url': 'https://trace.example' })
    const state = async (headers?: Headers): Promise<unknown> =>
      JSON.parse((await send('GET /api/session', headers)).body)
    const answer = await signIn(send, READ, { origin: 'https://trace.example' })
    expect(answer.headers['set-cookie']![0]).toContain('; Secure')
    expect(await state()).toEqual({ required: true, signedIn: false })
    expect(await state(cookieOf(answer))).toEqual({ required: true, signedIn: true })
    expect((await send('DELETE /api/session', cookieOf(answer))).headers['set-cookie']![0]).toContain('=; Max-Age=0')
  })

  it.each<[Headers, string]>([
    [{ origin: 'https://tools.example' }, '/ops/trace'],
    [{ referer: 'https://tools.example/ops/trace/alerts' }, '/ops/trace'],
    [{ referer: 'http://127.0.0.1:9700/alerts' }, '/'],
    [{}, '/'],
  ])('keeps to the path of the public URL only for a page there (%j)', async (headers, path) => {
    const send = await serve({ 'read-token': READ, 'public-url': 'https://tools.example/ops/trace/' })
    expect((await signIn(send, READ, headers)).headers['set-cookie']![0]).toContain(`; Path=${path};`)
  })

  it('reads a sign-in up to its size limit', async () => {
    const send = await serve({ 'read-token': READ })
    const longest = 'x'.repeat(SIGN_IN_BYTES - '{"token":""}'.length)
    expect((await signIn(send, longest)).status).toBe(401)
    expect((await signIn(send, `${longest}x`)).status).toBe(413)
  })
})

describe('other sites', () => {
  it.each<[Headers, number]>([
    [{ host: 'localhost:9700' }, 200],
    [{ host: '[::1]:9700' }, 200],
    [{ host: 'trace.example' }, 200],
    [{ host: 'rebound.example:9700' }, 403],
    [{ host: 'localhost.rebound.example' }, 403],
    [{ host: 'rebound.example', origin: 'http://rebound.example', 'sec-fetch-site': 'same-origin' }, 403],
    [{ host: 'didtrace:9700' }, 403],
    [{ host: 'localhost:9700', origin: 'http://localhost:9700' }, 200],
    [{ origin: 'https://trace.example' }, 200],
    [{ host: 'localhost:9700', origin: 'http://localhost:3000' }, 403],
    [{ origin: 'https://other.example' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'script' }, 403],
    [{ 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'iframe' }, 403],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }, 200],
  ])('with no token, %o gets %i', async (headers, status) => {
    const send = await serve({ 'public-url': 'https://trace.example/didtrace' })
    const answer = await send('GET /api/stats', headers)
    expect(answer.status).toBe(status)
    expect(answer.headers['access-control-allow-origin']).toBeUndefined()
    expect(answer.headers['content-security-policy']).toContain("default-src 'self'; img-src 'self' data:;")
  })

  it('cannot ride on a session', async () => {
    const send = await serve({ 'read-token': READ })
    const headers = { ...cookieOf(await signIn(send, READ)), origin: 'http://127.0.0.1:3000' }
    expect((await send('POST /api/import', headers)).status).toBe(403)
  })

  it('are told apart from probes, and from services where reads are open', async () => {
    const send = await serve({ 'allow-open-reads': true })
    expect((await send('GET /readyz', { host: 'didtrace.ops.svc' })).status).toBe(200)
    expect((await send('GET /metrics', { host: 'didtrace:9700' })).status).toBe(200)
    expect((await send('GET /metrics', { host: 'rebound.example' })).status).toBe(403)
  })
})

describe('listening with no read token', () => {
  const check = (flags: Flags) => (): void => checkExposure(loadConfig(flags, {}))

  it.each(['127.0.0.1', '127.8.0.1', 'localhost', '::1', '::ffff:127.0.0.1'])('is allowed on %s', (host) => {
    expect(check({ host })).not.toThrow()
  })

  it.each(['0.0.0.0', '::', '0', '192.0.2.1', '127.example'])('is refused on %s unless asked for outright', (host) => {
    expect(check({ host })).toThrow(/--read-token.*--allow-open-reads/)
    expect(check({ host, 'allow-open-reads': true })).not.toThrow()
    expect(check({ host, 'read-token': READ })).not.toThrow()
  })
})
