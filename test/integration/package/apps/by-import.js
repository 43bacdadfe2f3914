// Prints the scenario's report. An argument names a file that holds another runtime's models.
import { readFileSync } from 'node:fs';
import process from 'node:process';
import * as arrowfit from 'arrowfit';
import { scenario } from './scenario.js';

const foreign = process.argv[2] ? JSON.parse(readFileSync(process.argv[2], 'utf8')) : {};
scenario(arrowfit, foreign).then((report) => console.log(JSON.stringify(report)));
