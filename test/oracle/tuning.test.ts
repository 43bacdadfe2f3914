import { replay } from './runner.js';

replay('tuning');
