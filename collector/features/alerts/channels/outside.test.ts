import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { hostname } from 'node:os'
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { notification, send } from '../../../../test/alerts/notifications.ts'
import { startHook, startMailbox, type Hook } from '../../../../test/alerts/receivers.ts'
import { channelSchema, type ChannelOf } from '../../../base/config/alert-channels.ts'
import { timeoutOf } from './channel.ts'
import { sendOne } from './channels.ts'
import { mailChannel } from './mail.ts'

let hook: Hook
beforeEach(async () => void (hook = await startHook()))
afterEach(async () => {
  vi.unstubAllEnvs()
  await hook.stop()
})

describe('an outbound proxy', () => {
  const useProxy = (name: string, url: string) => {
    for (const each of [name, 'no_proxy']) vi.stubEnv(each.toUpperCase(), '')
    vi.stubEnv('no_proxy', '')
    vi.stubEnv(name, url)
  }

  it('gets a plain request whole, but none for loopback', async () => {
    useProxy('http_proxy', hook.url)
    await send({ type: 'webhook', url: 'http://hooks.invalid/in' })
    await send({ type: 'webhook', url: `${hook.url}/direct` })
    expect(hook.requests.map(({ path }) => path)).toEqual(['http://hooks.invalid/in', '/direct'])
  })

  it.each(['http://', ''])('is asked for a tunnel to an HTTPS host, when written as %shost:port', async (scheme) => {
    const tunnels: string[] = []
    const proxy = createServer().on('connect', ({ url = '' }, socket) => {
      tunnels.push(url)
      socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n')
    })
    await once(proxy.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void proxy.close())
    useProxy('https_proxy', `${scheme}127.0.0.1:${(proxy.address() as AddressInfo).port}`)
    await expect(send({ type: 'webhook', url: 'https://hooks.invalid/in' })).rejects.toMatchObject({ kind: 'outage' })
    expect(tunnels).toEqual(['hooks.invalid:443'])
  })
})

it('ends an alert in Alertmanager in the past, and not before it began', async () => {
  const ended = notification('locked', 'resolved')
  await send(
    { type: 'alertmanager', url: hook.url },
    { ...ended, alert: { ...ended.alert, openedAt: new Date().toISOString() } },
  )
  const [{ startsAt, endsAt }] = JSON.parse(hook.requests[0]!.body)
  expect(Date.now() - Date.parse(endsAt)).toBeGreaterThan(5000)
  expect(startsAt <= endsAt).toBe(true)
})

describe('mail', () => {
  const parties = { type: 'mail', name: 'ops', from: 'Alerts <didtrace@example.org>', to: 'ops@example.org' }
  const channelOf = (settings: object) =>
    mailChannel(channelSchema.parse({ ...parties, ...settings }) as ChannelOf<'mail'>)

  it('greets with a full name, and gives a server the ten minutes that it may take', async () => {
    const mailbox = await startMailbox()
    onTestFinished(mailbox.stop)
    await send({ ...parties, url: mailbox.url })
    expect(mailbox.greeting).toBe(hostname().includes('.') ? hostname().toLowerCase() : 'example.org')
    await send({ ...parties, url: mailbox.url, helo: 'trace.example' })
    expect(mailbox.greeting).toBe('trace.example')
    expect(timeoutOf(channelOf({ url: mailbox.url }))).toBeGreaterThanOrEqual(600_000)
  })

  it('signs in by client credentials, keeps its token, and gets another once that is refused', async () => {
    const mailbox = await startMailbox('good')
    onTestFinished(mailbox.stop)
    const oauth2 = { 'token-url': `${hook.url}/token`, 'client-id': 'app', 'client-secret': 's&cret' }
    const channel = channelOf({ url: mailbox.url, oauth2 })
    const sendWith = (token: string) => {
      hook.answerBody = JSON.stringify({ access_token: token, expires_in: 3599 })
      return sendOne(channel, notification('locked'), { signal: AbortSignal.timeout(30_000) })
    }
    await expect(sendWith('revoked')).rejects.toThrow('the access token was refused')
    await sendWith('good')
    await sendWith('never asked for')
    expect(mailbox.mails.map(({ user }) => user)).toEqual(['didtrace@example.org', 'didtrace@example.org'])
    expect(Object.fromEntries(new URLSearchParams(hook.requests[1]!.body))).toEqual({
      grant_type: 'client_credentials',
      client_id: 'app',
      client_secret: 's&cret',
      scope: 'https://outlook.office365.com/.default',
    })

    hook.answer = () => 400
    await expect(send({ ...parties, url: mailbox.url, oauth2 })).rejects.toMatchObject({ kind: 'setup' })
  })
})
