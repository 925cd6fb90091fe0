<script lang="ts">
  import type { Alert, Delivery } from '../../../collector/features/alerts/model/schemas.ts'
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import { mayOperate, session } from '../api/session.svelte.ts'
  import { counted, formatCount } from '../format/quantity.ts'
  import { withLocalTimes } from '../format/time.ts'
  import { href, threadHref } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import Route from '../ui/Route.svelte'
  import { onSingleClick } from '../ui/steady-list.svelte.ts'
  import Time from '../ui/Time.svelte'

  interface Props {
    alert: Alert
    /** A link pointed at this one. */
    isChosen: boolean
    onacknowledge: () => void
    onsilence: () => void
  }

  const { alert, isChosen, onacknowledge, onsilence }: Props = $props()

  const MOST_HANDLERS = 20
  const severities = {
    critical: { tone: 'error', label: 'Critical' },
    warning: { tone: 'stalled', label: 'Warning' },
    info: { tone: 'pending', label: 'Info' },
  } as const
  const deliveryTones: Record<Delivery['state'], Status> = {
    pending: 'pending',
    retrying: 'stalled',
    sent: 'ok',
    cancelled: 'unconfirmed',
  }
  // Bound, since a plain `open` is set again at each refresh, and would close what the reader has opened.
  let isOpen = $derived(isChosen)
  const latestDeliveries = $derived([...new Map(alert.deliveries.map((each) => [each.channel, each])).values()])
  const tenant = $derived(
    session.tenants?.length === 1 || session.tenant ? undefined : (alert.forTenant ?? alert.tenant),
  )
  const threadId = $derived(alert.samples.findLast((sample) => sample.threadId !== null)?.threadId)
</script>

<article
  aria-label="{alert.handler ?? alert.group ?? alert.rule}: {alert.cause}"
  class:chosen={isChosen}
  aria-current={isChosen || undefined}
>
  <span>
    {#if alert.state === 'resolved'}<Badge tone="ok" label="Resolved" />{:else}<Badge
        {...severities[alert.severity]}
      />{/if}
  </span>
  <div>
    <h2>{alert.cause}</h2>
    {#if alert.summary && alert.state === 'firing'}<p class="small clamp">{withLocalTimes(alert.summary)}</p>{/if}
    <div class="row wrap small muted about">
      {#if alert.handler !== null}
        <a class="link clip" href={href('/agents', { handler: alert.handler })}>{alert.handler}</a>
      {/if}
      {#if alert.handlerCount !== undefined}
        <span class="clip">{counted(alert.handlerCount, 'agent')}{alert.group ? ` (${alert.group})` : ''}</span>
      {/if}
      {#if alert.endpoint}
        <a class="link clip" href={href('/', { endpoint: alert.endpoint })}>Threads sent there</a>
      {/if}
      <span>
        {alert.endpoint ? 'since' : alert.count === 1 ? 'once, at' : `${counted(alert.count, 'time')} since`}
        <Time at={alert.openedAt} />
      </span>
      {#if alert.resolvedAt}
        <span>{alert.resolution === 'quiet' ? 'went quiet' : 'recovered'} <Time at={alert.resolvedAt} /></span>
      {:else if alert.count > 1}
        <span>last <Time at={alert.lastSeenAt} /></span>
      {/if}
      <span class="clip">rule: {alert.rule}</span>
      {#if tenant}<span class="clip">tenant: {tenant}</span>{/if}
      {#each latestDeliveries as { channel, state } (channel)}
        <Badge tone={deliveryTones[state]} label="{channel} {state}" />
      {/each}
      {#if alert.acknowledgedAt}<span class="tag">Acknowledged <Time at={alert.acknowledgedAt} /></span>{/if}
      {#if alert.silencedUntil}<span class="tag">Silenced until <Time at={alert.silencedUntil} /></span>{/if}
    </div>
  </div>
  <div class="row wrap actions">
    {#if alert.summary}<a class="button quiet" href={href('/problems', { problem: alert.problemId })}>Problem</a>{/if}
    {#if threadId}<a class="button quiet" href={threadHref(threadId)}>Open thread</a>{/if}
    {#if alert.state === 'firing' && mayOperate()}
      <button class="button" onclick={onSingleClick(onacknowledge)}>
        {alert.acknowledgedAt ? 'Unacknowledge' : 'Acknowledge'}
      </button>
      <button class="button" onclick={onsilence}>Silence</button>
    {/if}
  </div>
  <details class="small" bind:open={isOpen}>
    <summary>
      Samples{alert.deliveries.length > 0 ? ' and deliveries' : ''}
    </summary>
    {#if alert.handlers}
      {@const { handlers, handlerCount = handlers.length } = alert}
      {@const listed = handlers.slice(0, MOST_HANDLERS)}
      <div class="row wrap about handlers">
        {#each listed as handler (handler)}<a class="link clip" href={href('/agents', { handler })}>{handler}</a>{/each}
        {#if handlerCount > listed.length}<span class="muted">
            and {formatCount(handlerCount - listed.length)} more
          </span>{/if}
      </div>
    {/if}
    <ul class="divided" aria-label="Samples">
      {#each alert.samples as { at, route, text, threadId, messageType }, index (index)}
        <li>
          <span class="muted"><Time {at} /></span>
          <div>
            <p>{withLocalTimes(text)}</p>
            <div class="row wrap muted about">
              {#if route.length > 0}<Route handlers={route} />{/if}
              {#if messageType}<span class="clip">{messageType}</span>{/if}
              {#if threadId !== null}<a class="link clip" href={threadHref(threadId)}><code>{threadId}</code></a>{/if}
            </div>
          </div>
        </li>
      {/each}
    </ul>
    {#if alert.deliveries.length > 0}
      <ul class="divided" aria-label="Deliveries">
        {#each alert.deliveries as { id, channel, reason, state, attempts, error, createdAt, sentAt } (id + channel)}
          <li>
            <span class="muted"><Time at={sentAt ?? createdAt} /></span>
            <div class="row wrap about">
              <Badge tone={deliveryTones[state]} label="{channel} {state}" />
              <span class="muted">alert {reason}, {counted(attempts, 'attempt')}</span>
              {#if error}<span>{error}</span>{/if}
            </div>
          </li>
        {/each}
      </ul>
    {/if}
  </details>
</article>

<style>
  article {
    display: grid;
    grid-template-columns: 96px minmax(0, 1fr) auto;
    align-items: start;
    gap: 2px 12px;
    padding: 12px 16px;
  }

  h2 {
    margin-bottom: 2px;
    font-weight: 550;
  }

  .about {
    gap: 2px 14px;
  }

  .about a {
    max-width: min(100%, 360px);
  }

  details {
    grid-column: 2 / -1;
  }

  summary {
    width: fit-content;
    padding-block: 3px;
  }

  .handlers {
    margin-top: 4px;
  }

  ul {
    margin-top: 6px;
    border: 1px solid var(--line);
    border-radius: var(--radius);
    background: var(--surface);
  }

  li {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr);
    gap: 14px;
    padding: 8px 12px;
  }

  @media (width < 860px) {
    article {
      grid-template-columns: minmax(0, 1fr);
      gap: 6px;
    }

    details {
      grid-column: 1;
    }

    .actions {
      order: 1;
    }

    .quiet {
      order: 1;
    }
  }
</style>
