import { loadModel } from 'arrowfit';

const model = await loadModel('/homes.arrowfit');
document.body.textContent = model.predictRow({ area: 70, rooms: 2, age: 10, district: 'Centre' });
