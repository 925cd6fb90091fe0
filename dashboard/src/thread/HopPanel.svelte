<script lang="ts">
  import { formatClockOffset, formatDuration } from '../format/quantity.ts'
  import { href } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import Icon from '../ui/Icon.svelte'
  import { hopTone } from '../ui/status.ts'
  import HopReports from './HopReports.svelte'
  import { select } from './selection.ts'
  import { clockOffset, messageName, type PlacedHop } from './timeline.ts'

  const { placed }: { placed: PlacedHop } = $props()
  const { key, hop, message, thread } = $derived(placed)
  let panel: HTMLElement

  const known = (ms: number | null): string | null => (ms === null ? null : formatDuration(ms))
  const offsetMs = $derived(clockOffset(thread, hop))
  const facts = $derived(
    Object.entries({
      Replica: hop.instance,
      Transit: known(hop.transitMs),
      Handling: known(hop.handlingMs),
      'In the queue': hop.queued ? 'still queued' : known(hop.queuedMs),
      'Whole step': known(message.stepMs),
      Clock: offsetMs && formatClockOffset(offsetMs),
      Endpoint: hop.endpoint,
      Goal: message.goalCode,
      Problem: message.problemCode,
      Attachments: message.attachmentFormats.join(', '),
      Supplements: message.supplementTypes.join(', '),
    }).filter(([, value]) => value),
  )

  // The keyboard goes to the panel, and back to the hop when the panel closes.
  let opener: Element | null = null
  $effect(() => {
    void key
    opener = document.activeElement
    panel.focus({ preventScroll: true })
  })

  function close(): void {
    if (opener instanceof HTMLElement) opener.focus({ preventScroll: true })
    select(null)
  }
</script>

<svelte:window onkeydown={(event) => event.key === 'Escape' && close()} />

<section class="card" aria-label="Hop" tabindex="-1" bind:this={panel}>
  <header>
    <h2 class="clip"><a href={href('/agents', { handler: hop.handler })} title={hop.handler}>{hop.handler}</a></h2>
    <span class="muted number">{hop.kind}{hop.position ? ` ${hop.position}` : ''}</span>
    <Badge tone={hopTone(hop)} label={hop.errorRole === 'overruled' ? 'ERR, overruled' : hop.outcome} />
    <button class="button quiet push" aria-label="Close" onclick={close}><Icon name="close" /></button>
  </header>
  <div class="divided">
    <div class="padded">
      <h3>{messageName(message)}</h3>
      <p class="clamp" title={message.id}><code class="muted">{message.id}</code></p>
      <p><code class="muted">{message.type}</code></p>
      <dl class="pairs">
        {#each facts as [name, value] (name)}<dt>{name}</dt>
          <dd>{value}</dd>{/each}
      </dl>
    </div>
    {#key key}<HopReports {placed} />{/key}
  </div>
</section>

<style>
  p {
    --lines: 3;
  }

  section {
    max-height: calc(100vh - var(--bar-height) - 32px);
    overflow: auto;
    outline: 0;
  }

  section > header {
    position: sticky;
    top: 0;
    z-index: 1;
    flex-wrap: nowrap;
    gap: 8px;
    padding-right: 8px;
    background: var(--surface);
  }

  dl:has(dt) {
    margin-top: 10px;
  }

  code {
    font-size: 11px;
  }

  @media (width < 1080px) {
    section {
      position: fixed;
      inset: auto 0 0;
      z-index: 15;
      max-height: 60vh;
      border-color: var(--line-strong);
      border-radius: 12px 12px 0 0;
      box-shadow: var(--shadow);
    }
  }
</style>
