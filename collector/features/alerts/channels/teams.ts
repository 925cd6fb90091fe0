import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { isSuccess } from '../../../base/post.ts'
import { chatLink, chatText, type Message } from '../model/message.ts'
import type { Channel } from './channel.ts'
import { checkAnswer, postJson } from './http.ts'

// Teams takes 28 kB. A character can be three bytes, and each line has its own block.
const TEXT_LENGTH = 4000
const ADVICE = 'check that the workflow or connector is turned on, that anyone may call it, and that its URL is whole'

/** Unlike a `TextBlock`, this reads no Markdown. */
function plain(text: string, style: object = {}): object {
  return { type: 'RichTextBlock', spacing: 'None', inlines: [{ type: 'TextRun', text, ...style }] }
}

function cardOf(message: Message): object {
  const color = message.state === 'firing' ? 'Attention' : 'Good'
  const lines = chatText(message, TEXT_LENGTH).split('\n')
  return {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    body: [plain(message.title, { weight: 'Bolder', size: 'Medium', color }), ...lines.map((line) => plain(line))],
    actions: [
      { type: 'Action.OpenUrl', title: 'Open in didtrace', url: chatLink(message) },
      ...(message.problemUrl ? [{ type: 'Action.OpenUrl', title: 'Its problem', url: message.problemUrl }] : []),
    ],
    msteams: { width: 'Full' },
  }
}

/** An Adaptive Card, in the envelope that both a workflow's webhook and the older connectors take. */
export function teamsBody(message: Message): object {
  const card = { contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content: cardOf(message) }
  return { type: 'message', attachments: [card] }
}

/** A connector answers 200 when Teams has refused or throttled the message, and tells of that in the body. */
function statusIn(body: string): number | undefined {
  const status = /endpoint returned HTTP error ([45]\d\d)/i.exec(body)?.[1]
  if (status) return Number(status)
  return /^Webhook message delivery failed/i.test(body) ? 502 : undefined
}

export function teamsChannel({ url, headers }: Omit<ChannelOf<'teams'>, 'type'>): Channel {
  return {
    readers: 'people',
    intervalMs: 1000,
    async send(message, { signal }) {
      const body = JSON.stringify(teamsBody(message))
      const answer = await postJson(url, { headers, body, signal })
      const status = (isSuccess(answer) && statusIn(answer.body.toString())) || answer.status
      checkAnswer({ ...answer, status }, { advice: ADVICE })
    },
  }
}
