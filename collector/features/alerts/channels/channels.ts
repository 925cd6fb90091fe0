import type { ChannelConfig, ChannelOf } from '../../../base/config/alert-channels.ts'
import { FLAG_CHANNEL } from '../../../base/config/alerts.ts'
import type { Config } from '../../../base/config/config.ts'
import { audiencesOf } from '../../../base/tenants.ts'
import { audienceOf } from '../model/alert-record.ts'
import { messageOf } from '../model/message.ts'
import type { Notification } from '../model/notification.ts'
import type { Alert } from '../model/schemas.ts'
import { alertmanagerChannel } from './alertmanager.ts'
import type { Attempt, Channel, Sending } from './channel.ts'
import { chatServiceAt } from './chat-urls.ts'
import { discordChannel } from './discord.ts'
import { mailChannel } from './mail.ts'
import { slackChannel } from './slack.ts'
import { teamsChannel } from './teams.ts'
import { webhookChannel } from './webhook.ts'

/** One channel, or one for each of Alertmanager's peers. */
function channelsOf(config: ChannelConfig): Channel[] {
  switch (config.type) {
    case 'webhook':
      return [webhookChannel(config)]
    case 'slack':
      return [slackChannel(config)]
    case 'teams':
      return [teamsChannel(config)]
    case 'discord':
      return [discordChannel(config)]
    case 'mail':
      return [mailChannel(config)]
    case 'alertmanager':
      return config.url.map((url) => alertmanagerChannel(url, config.headers))
  }
}

/** A chat service's URL gets that service's type, unless it is a workflow, which may read the generic body. */
function recognised(config: ChannelOf<'webhook'>): ChannelConfig {
  const service = chatServiceAt(config.url)
  return service && service !== 'workflow' ? { ...config, type: service } : config
}

/** Those of the config file, and the one that `--alert-webhook` gives. */
export function channelConfigs(config: Config): ChannelConfig[] {
  const { 'alert-webhook': url, 'alert-webhook-secret': secret } = config
  const fromFlag: ChannelConfig[] = url ? [{ type: 'webhook', name: FLAG_CHANNEL, url, secret, headers: {} }] : []
  return [...fromFlag, ...config.alerts.channels].map((one) => (one.type === 'webhook' ? recognised(one) : one))
}

/** By name. Each peer has a queue of its own, so the peers of `pager` are `pager`, `pager#2` and so on. */
export function createChannels(config: Config): Map<string, Channel> {
  return new Map(
    channelConfigs(config).flatMap((one) =>
      channelsOf(one).map((channel, index) => [index ? `${one.name}#${index + 1}` : one.name, channel] as const),
    ),
  )
}

/** The name by which the config file knows a channel or a peer. */
export function configuredName(name: string): string {
  return name.replace(/#\d+$/, '')
}

export function sendOne(channel: Channel, notification: Notification, attempt: Attempt): Sending {
  return channel.readers === 'people'
    ? channel.send(messageOf(notification), attempt)
    : channel.send(notification, attempt)
}

/** Gives the test of whether a channel may be told of an alert: a tenant's own if it lists them, and else the platform's. */
export function mayTell(config: Config): (channel: string, alert: Pick<Alert, 'forTenant'>) => boolean {
  const limited = new Map(config.alerts.channels.map(({ name, tenants }) => [name, tenants]))
  return (channel, alert) => audiencesOf(limited.get(configuredName(channel)) ?? null).includes(audienceOf(alert))
}
