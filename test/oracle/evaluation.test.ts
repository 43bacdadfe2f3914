import { replay } from './runner.js';

replay('evaluation');
