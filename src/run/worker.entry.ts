import { loadWithModels } from "../model-cases/load.ts";
import { serveJobs } from "./serve-jobs.ts";

serveJobs(loadWithModels);
