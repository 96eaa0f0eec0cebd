import { loadProgram } from "../engines/load-program.ts";
import { serveJobs } from "./serve-jobs.ts";

serveJobs(loadProgram);
