/** What `npm start`, the Docker image and the systemd unit set. */
export const SERVICE_ENV = { MALLOC_TRIM_THRESHOLD_: "131072" };
