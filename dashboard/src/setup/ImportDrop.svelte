<script lang="ts">
  import { counted } from '../format/quantity.ts'
  import Icon from '../ui/Icon.svelte'
  import Notice from '../ui/Notice.svelte'
  import { importFiles, imports } from './importing.svelte.ts'

  /** Entering a child comes before leaving its parent, so the two are counted. */
  let depth = $state(0)
  const hasFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes('Files') ?? false

  function drop(event: DragEvent): void {
    depth = 0
    if (!hasFiles(event)) return
    event.preventDefault()
    void importFiles([...(event.dataTransfer?.files ?? [])])
  }
</script>

<svelte:window
  ondragenter={(event) => hasFiles(event) && depth++}
  ondragleave={() => (depth = Math.max(0, depth - 1))}
  ondragover={(event) => hasFiles(event) && event.preventDefault()}
  ondrop={drop}
/>

{#if depth > 0}<div class="target"><Icon name="upload" size={24} />Drop to import</div>{/if}

{#each imports as entry, index (entry)}
  {@const { name, sent, summary, error } = entry}
  <Notice
    tone={error ? 'error' : !summary ? 'pending' : summary.reports && !summary.unreadableCount ? 'ok' : 'stalled'}
  >
    {#if error}
      <strong>Could not import {name}.</strong>
      {error}
    {:else if summary}
      <strong>Read {counted(summary.reports, 'report')} from {name}.</strong>
      {#if summary.otherLines > 0}{counted(summary.otherLines, 'line')} held none.{/if}
      {#each summary.notes ?? [] as note, at (at)}<p>{note}</p>{/each}
      {#if summary.unreadableCount > 0}
        <details>
          <summary>{counted(summary.unreadableCount, 'line')} could not be read</summary>
          <ul>
            {#each summary.unreadable as { line, reason }, at (at)}<li>Line {line}: {reason}</li>{/each}
          </ul>
        </details>
      {/if}
    {:else}
      {sent < 1 ? `Importing ${name}: ${Math.floor(100 * sent)}%` : `Storing ${name}…`}
      <progress aria-label="Sent" value={sent}></progress>
    {/if}
    {#snippet action()}
      <button class="button quiet" aria-label="Dismiss" onclick={() => imports.splice(index, 1)}>
        <Icon name="close" />
      </button>
    {/snippet}
  </Notice>
{/each}

<style>
  progress {
    display: block;
    width: min(100%, 320px);
  }

  .target {
    position: fixed;
    inset: 12px;
    z-index: 30;
    display: grid;
    place-content: center;
    justify-items: center;
    gap: 8px;
    border: 2px dashed var(--accent);
    border-radius: 14px;
    background: color-mix(in srgb, var(--accent-wash) 92%, transparent);
    color: var(--accent);
    font-size: 18px;
    font-weight: 600;
    pointer-events: none;
  }
</style>
