import { afterEach, beforeEach, describe, expect, it } from 'vitest'
import { MARKUP, notification, send } from '../../../../test/alerts/notifications.ts'
import { startHook, type Hook } from '../../../../test/alerts/receivers.ts'
import { configFileSchema } from '../../../base/config/config.ts'
import { digestOf, messageOf } from '../model/message.ts'
import type { PeopleChannel } from './channel.ts'
import { channelConfigs, createChannels } from './channels.ts'
import { teamsBody } from './teams.ts'
import { webhookBody } from './webhook.ts'

const LINK = 'https://trace.example/ops/threads/a%7Cb%3E%20c%29'
const LIVE_MARKUP = /[<>@\r\u202e]|\]\(https:\/\/evil/

let hook: Hook
beforeEach(async () => void (hook = await startHook()))
afterEach(() => hook.stop())

function answerWith(status: number, body: string | object, headers = {}): void {
  const answerBody = typeof body === 'string' ? body : JSON.stringify(body)
  Object.assign(hook, { answer: () => status, answerBody, answerHeaders: headers })
}

// Nothing is sent to these URLs.
describe('a URL', () => {
  const WORKFLOW = 'https://prod-05.westeurope.logic.azure.com:443/workflows/0a1b/triggers/manual/paths/invoke?sig=x'
  const typeOf = (settings: object): unknown => channelConfigs(configFileSchema.parse(settings))[0]?.type
  const inFile = (type: string, url: string): object => ({ alerts: { channels: [{ name: 'ops', type, url }] } })

  it.each([
    ['https://hooks.slack.com/services/T0/B0/x', 'slack'],
    ['https://HOOKS.slack-gov.com/services/T0/B0/x', 'slack'],
    ['https://discord.com/api/webhooks/1/x', 'discord'],
    ['https://canary.discordapp.com/api/v10/webhooks/1/x?thread_id=2', 'discord'],
    ['https://example.webhook.office.com/webhookb2/a@b/IncomingWebhook/c/d', 'teams'],
    ['https://outlook.office.com/webhook/a@b/IncomingWebhook/c/d', 'teams'],
    [WORKFLOW, 'webhook'],
    ['https://hooks.slack.com/triggers/T0/1/x', 'webhook'],
    ['https://hooks.slack.com.example/services/T0/B0/x', 'webhook'],
    ['https://hooks.slack.com@proxy.example/services/T0/B0/x', 'webhook'],
    ['https://proxy.example/a.webhook.office.com/webhookb2/x', 'webhook'],
    ['https://own.example/api/webhooks/1/x', 'webhook'],
  ])('such as %s makes --alert-webhook a channel of the type %s', (url, type) => {
    expect(typeOf({ 'alert-webhook': url })).toBe(type)
  })

  it('of a chat service is recognised in the config file too, where any other type stands', () => {
    expect(typeOf(inFile('webhook', 'https://discord.com/api/webhooks/1/x'))).toBe('discord')
    expect(typeOf(inFile('teams', 'https://hooks.slack.com/services/T0/B0/x'))).toBe('teams')
  })

  it.each([
    WORKFLOW,
    'https://default0a.1b.environment.api.powerplatform.com:443/powerautomate/automations/direct/workflows/0a/triggers/manual/paths/invoke',
  ])('of a workflow such as %s gets a card beside the whole notification', (url) => {
    const told = notification('refused')
    expect(webhookBody(url, told)).toEqual({ ...told, ...teamsBody(messageOf(told)) })
    expect(webhookBody(url, told)).toMatchObject({
      type: 'message',
      attachments: [{ content: { type: 'AdaptiveCard' } }],
    })
    expect(webhookBody(url.replace('manual', 'When_a_HTTP_request_is_received'), told)).toEqual(told)
  })
})

describe('Slack', () => {
  it('is given no mention or markup, and no more text than it takes', async () => {
    await send({ type: 'slack', url: hook.url }, notification(MARKUP.repeat(10)))
    const { text, blocks } = JSON.parse(hook.requests[0]!.body)
    const [header, facts, link] = blocks.map((block: any) => block.text)
    expect(text + header.text + facts.text).not.toMatch(LIVE_MARKUP)
    expect([header.type, facts.type]).toEqual(['plain_text', 'plain_text'])
    expect([header.text.length, facts.text.length]).toEqual([150, 3000])
    expect(link.text).toBe(`<${LINK}|Open in didtrace>`)
  })

  it.each([
    [400, 'invalid_payload', 'content', "check that the channel's type"],
    [400, 'user_not_found', 'setup', 'no longer exists'],
    [403, 'action_prohibited', 'setup', 'restricted posting'],
    [404, 'no_service', 'setup', 'no such webhook'],
    [410, 'channel_is_archived', 'setup', 'is archived'],
    [500, 'rollup_error', 'outage', 'HTTP 500'],
  ])('means by %i %s a fault of the kind %s', async (status, word, kind, advice) => {
    answerWith(status, word)
    const message = expect.stringContaining(advice)
    await expect(send({ type: 'slack', url: hook.url })).rejects.toMatchObject({ kind, message })
  })
})

describe('Teams', () => {
  it.each([
    ['a workflow', 202, ''],
    ['a connector', 200, '1'],
  ])('takes through %s an Adaptive Card that reads no Markdown', async (_, status, body) => {
    answerWith(status, body)
    await send({ type: 'teams', url: `${hook.url}/invoke?sp=%2Ftriggers&sig=a-b` }, notification(MARKUP))
    expect(hook.requests[0]!.path).toBe('/invoke?sp=%2Ftriggers&sig=a-b')
    const { type, attachments } = JSON.parse(hook.requests[0]!.body)
    const [{ contentType, content }] = attachments
    expect([type, contentType, content.type]).toEqual([
      'message',
      'application/vnd.microsoft.card.adaptive',
      'AdaptiveCard',
    ])
    expect(content.actions).toMatchObject([{ type: 'Action.OpenUrl', url: LINK }])
    expect(new Set(content.body.map((block: any) => block.type))).toEqual(new Set(['RichTextBlock']))
    const text = content.body.map((block: any) => block.inlines[0].text).join('\n')
    expect(text).toMatch(/^\[firing\] .*\nHandler: /)
    expect(text).not.toMatch(LIVE_MARKUP)
  })

  it.each([
    [200, 'Microsoft Teams endpoint returned HTTP error 429 with ContextId s3cret', 'outage', 429],
    [
      200,
      'Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 413',
      'content',
      413,
    ],
    [200, 'Webhook message delivery failed with error: s3cret', 'outage', 502],
    [401, '{"error":{"code":"AuthorizationFailed"}}', 'setup', 401],
  ])('means by %i %s a fault of the kind %s', async (status, body, kind, meant) => {
    answerWith(status, body)
    const message = expect.stringMatching(`^the answer was HTTP ${meant}($|; check that the workflow)`)
    await expect(send({ type: 'teams', url: hook.url })).rejects.toMatchObject({ kind, message })
  })
})

describe('Discord', () => {
  it('is asked to confirm an embed that mentions no one and is within its limits', async () => {
    const url = `${hook.url}/api/webhooks/1/x/slack?thread_id=2`
    await send({ type: 'discord', url }, notification(`||a_b_|| \`\`\`${MARKUP}`.repeat(20)))
    expect(hook.requests[0]!.path).toBe('/api/webhooks/1/x?thread_id=2&wait=true')
    const { embeds, allowed_mentions } = JSON.parse(hook.requests[0]!.body)
    const [{ title, description }] = embeds
    expect([allowed_mentions, title.length, description.length]).toEqual([{ parse: [] }, 256, 4096])
    expect(title).toContain(String.raw`\|\|a\_b\_\|\|`)
    expect(title + description).not.toMatch(LIVE_MARKUP)
    expect(description.split('```')).toEqual(['', expect.stringContaining('Handler'), `\n[Open in didtrace](${LINK})`])
  })

  it('is left alone until its limit is reset, once no room is left', async () => {
    answerWith(200, {}, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '2.5' })
    expect(await send({ type: 'discord', url: hook.url })).toBe(2500)
  })

  it.each([
    [429, { retry_after: 64.57, global: false }, { kind: 'outage', retryAfterMs: 64_570 }],
    [404, { code: 10015 }, { kind: 'setup', retryAfterMs: Infinity }],
    [404, 'a proxy’s page', { kind: 'setup', retryAfterMs: 0 }],
    [400, { code: 220001 }, { kind: 'setup', message: expect.stringContaining('thread_id') }],
  ])('means by %i %j what its documentation says', async (status, body, failure) => {
    answerWith(status, body)
    await expect(send({ type: 'discord', url: hook.url })).rejects.toMatchObject(failure)
  })
})

describe.each(['slack', 'teams', 'discord'])('%s', (type) => {
  it('gets a link to the Alerts page in place of one that is too long, in under 28 kB', async () => {
    const url = `https://trace.example/ops/threads/${encodeURIComponent('語'.repeat(2048))}`
    await send({ type, url: hook.url }, { ...notification('語'.repeat(1000)), url })
    expect(hook.requests[0]!.body).toContain('https://trace.example/ops/alerts')
    expect(Buffer.byteLength(hook.requests[0]!.body)).toBeLessThan(28_000)
  })

  it.each(['a', '語'.repeat(200)])('gets a digest of 2,000 alerts that says how many are left out', async (text) => {
    const config = configFileSchema.parse({ alerts: { channels: [{ name: 'ops', type, url: hook.url }] } })
    const digest = digestOf(Array(2000).fill(notification(text, 'resolved')), Date.now())
    await (createChannels(config).get('ops') as PeopleChannel).send(digest, { signal: AbortSignal.timeout(30_000) })
    const { body } = hook.requests[0]!
    expect(body.split('(1×').length - 1 + Number(/and (\d+) more/.exec(body)?.[1])).toBe(2000)
    expect(Buffer.byteLength(body)).toBeLessThan(28_000)
  })
})
